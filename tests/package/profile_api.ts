import { assertEquals } from "@std/assert";

/** The server side of fixtures/job.js, for one run of it. */
export class ProfileApi {
  #requests: string[] = [];
  #slowArrived = Promise.withResolvers<void>();
  #flakyAnswered = Promise.withResolvers<void>();

  handler = async (request: Request): Promise<Response | undefined> => {
    const { pathname } = new URL(request.url);
    if (pathname === "/slow-has-arrived") {
      await this.#slowArrived.promise;
      return new Response("yes");
    }
    const id = pathname.match(/^\/profiles\/(\w+)$/)?.[1];
    if (!id) return undefined;
    this.#requests.push(id);
    if (id === "slow") {
      // It answers last, which is the order that shows the wrong user if nothing cancels it.
      this.#slowArrived.resolve();
      await this.#flakyAnswered.promise;
    } else if (this.#requests.filter((seen) => seen === id).length < 3) {
      return Response.json({ error: "unavailable" }, { status: 503 });
    } else this.#flakyAnswered.resolve();
    return Response.json({ id });
  };

  /** Checks the job's own report, and what the server saw of it. */
  assertJobDone(report: string): void {
    assertEquals(
      report.trim(),
      JSON.stringify({
        attempts: ["flaky 1", "flaky 2", "flaky 3", "slow 1", "slow aborted"],
        shown: ["flaky"],
      }),
    );
    assertEquals(this.#requests, ["slow", "flaky", "flaky", "flaky"]);
  }
}

/** Serves the API on loopback while `runJob` runs, and checks the report that it gives. */
export async function assertRunsJob(runJob: (origin: string) => Promise<string>): Promise<void> {
  const api = new ProfileApi();
  const stop = new AbortController();
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, signal: stop.signal, onListen() {} },
    async (request) => await api.handler(request) ?? new Response(null, { status: 404 }),
  );
  try {
    api.assertJobDone(await runJob(`http://127.0.0.1:${server.addr.port}`));
  } finally {
    stop.abort();
    await server.finished;
  }
}

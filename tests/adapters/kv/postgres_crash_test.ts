// Real processes on a real PostgreSQL, under kills, pauses, cut and silent sockets and restarts.
// `FAULTS=1000 SEED=2` makes a long run of it.
import { assert, assertEquals } from "@std/assert";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { durableSystems, postgresStore } from "@setpoint/core/postgres";
import { bundle } from "./bundle.ts";
import { type Call, LEASE_MS, LIMIT, serviceFor, shop, textFor } from "./crash/shop.ts";
import { lacksPostgres, startPostgres } from "./postgres_server.ts";
import { keysOf, serving } from "./support.ts";
import { startProxy } from "./tcp_proxy.ts";

const KINDS = ["kill", "pause", "cut", "silence", "restart"] as const;
const BURST = 3;
/** Of three orders in a row, only one is sure to be stored: two may be in transactions that fail. */
const CALLS_PER_ORDER = 2;
const FAULTS = Number(Deno.env.get("FAULTS") ?? 2 * KINDS.length);
const SEED = Number(Deno.env.get("SEED") ?? 7);
/** What a process may report when the database or a fault gets in its way. */
const EXPECTED = ["KV_FAILED", "KV_BUSY", "LEASE_LOST"];

interface Report {
  call?: Call;
  acknowledged?: number;
  inTransaction?: number;
  error?: string;
  message?: string;
}

const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

async function eventually(what: string, condition: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 180_000; !await condition(); await pause(50)) {
    assert(Date.now() < deadline, `It never happened that ${what}.`);
  }
}

function spawnWorker(file: string, port: number, reports: Report[]) {
  const args = [file, `${port}`];
  const child = new Deno.Command("node", { args, stdin: "piped", stdout: "piped" }).spawn();
  let rest = "";
  const write = (text: string) => {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    reports.push(...lines.map((line) => JSON.parse(line)));
  };
  const read = child.stdout.pipeThrough(new TextDecoderStream()).pipeTo(
    new WritableStream({ write }),
  );
  const input = child.stdin.getWriter();
  let isAlive = true;
  const ended = child.status.then(({ signal, code }) => {
    isAlive = false;
    if (signal !== "SIGKILL") reports.push({ error: "EXITED", message: `with code ${code}` });
  });
  const signal = (name: Deno.Signal) => isAlive && child.kill(name);
  return {
    order: (n: number) => input.write(new TextEncoder().encode(`${n}\n`)).catch(() => {}),
    pauseFor: (ms: number) => (signal("SIGSTOP"), pause(ms).then(() => signal("SIGCONT"))),
    kill: () => (signal("SIGKILL"), Promise.all([read, ended, input.close().catch(() => {})])),
  };
}

/** A call whose process was paused or killed in it may have lost its place, so only its start counts. */
function assertWithinLimit(calls: Call[]): void {
  const charges = calls.filter(({ what }) => what.startsWith("charge"));
  const starts = charges.filter(({ end }) => !end).map(({ start }) => start).sort((a, b) => a - b);
  const spans = charges.filter(({ start, end }) => end! - start < LEASE_MS / 3);
  const busiest = Math.max(
    ...starts.map((at) => spans.filter(({ start, end }) => start <= at && at < end!).length),
  );
  assert(busiest <= LIMIT.concurrency, `${busiest} charges at once`);
  // A busy machine may let some time pass between the limit's reading of the clock and the call's.
  const { runs, perMs } = LIMIT.rateLimit;
  assertEquals(starts.filter((at, n) => at - starts[n - runs] < perMs - 100), []);
}

Deno.test(
  "faults lose nothing, double nothing, and change no key",
  { ignore: lacksPostgres },
  async () => {
    await using server = await startPostgres();
    await using file = await bundle(fileURLToPath(new URL("crash/worker.ts", import.meta.url)));
    await using stack = new AsyncDisposableStack();
    const proxies = await Promise.all(
      [1, 2, 3].map(async () => stack.use(await startProxy(server.port))),
    );
    const pool = server.pool();
    await pool.query("CREATE TABLE orders (n int)");

    const reports: Report[] = [];
    const all = <Field extends keyof Report>(field: Field) =>
      reports.flatMap((report) => report[field] ?? []) as NonNullable<Report[Field]>[];
    const spawn = (n: number) => spawnWorker(file.path, proxies[n].port, reports);
    const workers = [0, 1, 2].map(spawn);
    const pauses: Promise<unknown>[] = [];
    const choice = fc.record({
      on: fc.nat(2),
      kind: fc.constantFrom(...KINDS, "pause", "cut", "silence"),
      afterMs: fc.nat(150),
      pauseMs: fc.constantFrom(200, LEASE_MS, 2 * LEASE_MS),
    });
    const choices = fc.sample(fc.noBias(choice), { seed: SEED, numRuns: FAULTS });
    let sent = 0;
    const order = (on: number) => workers[on].order(++sent);
    const callCount = () => all("call").filter(({ end }) => !end).length;
    try {
      for (const [round, { on, afterMs, pauseMs, ...rest }] of choices.entries()) {
        // Faults come in bursts, one on top of another. Before each burst, work has to be going on.
        if (round % BURST === 0) {
          const before = callCount();
          for (const n of workers.keys()) order(n);
          await eventually(
            `work went on before fault ${round}`,
            () => callCount() >= before + CALLS_PER_ORDER,
          );
        }
        await pause(afterMs);
        // Even a short run has each kind.
        const kind = KINDS[round] ?? rest.kind;
        if (kind === "restart") await server.restart(pauseMs === 200 ? "fast" : undefined);
        else if (kind === "pause") pauses.push(workers[on].pauseFor(pauseMs));
        else if (kind !== "kill") proxies[on][kind]();
        else {
          await workers[on].kill();
          workers[on] = spawn(on);
        }
        if (round % 25 === 24) console.log(`${round + 1} faults, ${callCount()} calls`);
      }
      await Promise.all(pauses);
    } finally {
      await Promise.all(workers.map(({ kill }) => kill()));
      for (const proxy of proxies) proxy.cut();
    }

    const lastPool = server.pool();
    const store = await postgresStore(lastPool);
    const finisher = durableSystems(await postgresStore(server.pool()), {
      ...shop,
      services: serviceFor((call) => reports.push({ call })),
      errorBoundary: { onError: ({ code, message }) => reports.push({ error: code, message }) },
    });
    {
      await using _ = serving(finisher);
      const index = (name: string) =>
        Array.fromAsync(store.list({ prefix: ["test", name] }, { limit: 1 }));
      const isIdle = async () =>
        (await Promise.all(["staged", "timed", "inbox", "due", "waiting"].map(index))).flat()
          .length === 0;
      await eventually("all was done", isIdle);
    }

    // With a long lease, a busy machine cannot make a read time out.
    const orders = durableSystems(store, {
      ...shop,
      leaseMs: 60_000,
      services: serviceFor(() => {}),
    });
    const ordered: number[] = [];
    for (const key of (await keysOf(store)).filter((key) => key.startsWith("state/"))) {
      const { facts } = (await orders.read(key.slice("state/".length)))!;
      assertEquals([facts.charged.toSorted(), facts.early], [facts.ordered.toSorted(), []]);
      assert(
        `${facts.journal}` === `${[
          textFor(0, 35_000),
          ...facts.ordered.map((n) => textFor(n, 1000)),
        ]}`,
      );
      ordered.push(...facts.ordered);
    }
    const isOrdered = new Set(ordered);
    assertEquals(reports.filter(({ message, error }) => message && !EXPECTED.includes(error!)), []);
    assertEquals([all("acknowledged").filter((n) => !isOrdered.has(n)), isOrdered.size], [
      [],
      ordered.length,
    ]);
    const rows = (await lastPool.query("SELECT n FROM orders")).rows.map(({ n }) => n);
    assertEquals(all("inTransaction").filter((n) => isOrdered.has(n)).sort(), rows.sort());

    // Each order was charged under one key, and shipped in one batch under one key.
    const keyed = all("call").flatMap(({ what, key }) => {
      const [step, numbers] = what.split("-");
      return numbers.split(",").map((n) => `${step} ${n}:${key}`);
    });
    const done = [...new Set(keyed)].map((call) => call.split(":")[0]);
    assertEquals(done.sort(), ordered.flatMap((n) => [`charge ${n}`, `ship ${n}`]).sort());
    assertWithinLimit(all("call"));
    if (FAULTS >= 25) {
      console.log(
        `${ordered.length} orders, ${rows.length} of them in transactions`,
      );
    }
  },
);

import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { validateSnapshot, verifySnapshotSignature } from "@setpoint/core";
import { createApp } from "../../examples/edge/app.ts";
import { lacksPostgres, startPostgres } from "../adapters/kv/postgres_server.ts";
import { openKv, until } from "../adapters/kv/support.ts";

const secret = "test secret";
const refund = () => Promise.reject(new Error("not to be called"));

function clientOf(send: (request: Request) => Promise<Response>, origin = "http://127.0.0.1") {
  return async (method: string, path: string) => {
    const response = await send(
      new Request(`${origin}/orders${path[0] === "?" ? "" : "/"}${path}`, { method }),
    );
    return { status: response.status, body: await response.json() };
  };
}

/** Starts the example with no permission that Deno Deploy lacks, but for its database's folder. */
async function serve(folder: string, provider: string, env = {}) {
  const main = new URL("../../examples/edge/main.ts", import.meta.url).href;
  const allowed = ["env", "net=127.0.0.1", `read=${folder}`, `write=${folder}`];
  const child = new Deno.Command(Deno.execPath(), {
    args: [
      "serve",
      "--unstable-cron",
      "--host=127.0.0.1",
      "--port=0",
      ...allowed.map((a) => `--allow-${a}`),
      main,
    ],
    env: {
      NO_COLOR: "1",
      EDGE_SECRET: secret,
      EDGE_PAYMENTS_URL: provider,
      EDGE_DATABASE: `${folder}/kv.sqlite`,
      ...env,
    },
    stderr: "piped",
  }).spawn();
  let log = "";
  const logged = child.stderr.pipeThrough(new TextDecoderStream())
    .pipeTo(new WritableStream({ write: (text) => void (log += text) }));
  const origin = () => /http:\/\/127\.0\.0\.1:\d+(?=\/)/.exec(log)?.[0];
  await until(origin);
  return {
    call: clientOf(fetch, origin()),
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await Promise.all([child.status, logged]);
    },
  };
}

Deno.test("deno serve: an order whose server is killed in mid-payment is fulfilled by the next", async () => {
  const folder = await Deno.makeTempDir();
  const keys: (string | null)[] = [];
  const killed = Promise.withResolvers<void>();
  await using provider = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (r) => {
      const { cents } = await r.json();
      keys.push(r.headers.get("Idempotency-Key"));
      await killed.promise;
      return new Response(`receipt for ${cents}`);
    },
  );
  const start = (env?: object) => serve(folder, `http://127.0.0.1:${provider.addr.port}`, env);
  try {
    let paying: Promise<unknown>;
    {
      // The next server has to wait this lease out.
      await using first = await start({ EDGE_LEASE_MS: "3000" });
      assertEquals((await first.call("PUT", "a?plan=pro")).body.derived, { cents: 2900 });
      paying = first.call("POST", "a/payment").catch(() => "no answer");
      await until(() => keys.length);
    }
    killed.resolve();
    assertEquals(await paying, "no answer");

    // On Deno Deploy it does not serve, and has only resume().
    await using second = await start({ DENO_DEPLOYMENT_ID: "test" });
    await until(async () => (await second.call("GET", "a")).body.facts.status === "fulfilled");
    assertEquals((await second.call("POST", "a/payment")).body.facts.receipt, "receipt for 2900");
    assertEquals(keys, [keys[0], keys[0]]);

    const { body: snapshot } = await second.call("GET", "a/entitlement");
    assert(await verifySnapshotSignature(snapshot, secret));
    assertEquals(validateSnapshot(snapshot), { seats: 10, canExport: true });
    assert(!await verifySnapshotSignature({ ...snapshot, metadata: { orderId: "b" } }, secret));
  } finally {
    killed.resolve();
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("a payment that failed is tried again with its key, and bad requests store nothing", async () => {
  using kv = await openKv();
  const keys: string[] = [];
  const charge = (_: number, key: string) =>
    keys.push(key) > 2 ? Promise.resolve("receipt") : Promise.reject(new Error("down"));
  const errors: string[] = [];
  const onError = (error: Error) => errors.push(error.message);
  const call = clientOf(createApp(kv, { secret, charge, refund, onError }).fetch);

  const { status, body } = await call("PUT", "a?plan=gold");
  assertEquals(status, 400);
  assertStringIncludes(body.error, "plan");
  for (const line of ["POST a/payment", "GET a", "GET a/entitlement", "DELETE a", "PUT a/b"]) {
    assertEquals((await call(...line.split(" ") as [string, string])).status, 404, line);
  }
  await call("PUT", "a?plan=basic");
  assertEquals((await call("POST", "a/payment")).status, 502);
  assertEquals((await call("GET", "?state=failed")).body, { ids: ["a"] });
  assertEquals((await call("GET", "?state=failed&cursor=x")).status, 400);
  assertEquals((await call("POST", "a/payment")).status, 200);
  assertEquals((await call("GET", "?state=failed")).body, { ids: [] });
  assertEquals([keys.length, new Set(keys).size], [3, 1]);
  assertEquals(errors, ['The resolver "charge" failed: down']);
});

Deno.test("an unpaid order expires, by resume() or when it is next used", async () => {
  using kv = await openKv();
  using time = new FakeTime();
  const app = createApp(kv, {
    secret,
    refund,
    charge: () => Promise.reject(new Error("not to be called")),
  });
  const call = clientOf(app.fetch);
  for (const id of ["a", "b"]) await call("PUT", `${id}?plan=pro`);
  time.tick(15 * 60_000);
  assertEquals((await call("POST", "a/payment")).status, 410);
  assertEquals((await app.resume()).resumed, ["b"]);
  assertEquals((await call("GET", "b")).body.facts.status, "expired");
});

Deno.test({
  name: "on Postgres, an order that one server is charging is cancelled through another",
  ignore: lacksPostgres,
  async fn() {
    await using database = await startPostgres();
    const requests: string[] = [];
    const answer = Promise.withResolvers<void>();
    await using provider = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      async (r) => {
        requests.push(await r.text());
        await answer.promise;
        return new Response("r1");
      },
    );
    const start = () =>
      serve("/nonexistent", `http://127.0.0.1:${provider.addr.port}`, {
        DATABASE_URL: database.url,
      });
    try {
      await using one = await start(), two = await start();
      await one.call("PUT", "a?plan=basic");
      const paying = one.call("POST", "a/payment");
      await until(() => requests.length);
      assertEquals((await two.call("POST", "a/cancellation")).status, 202);
      await until(async () => (await two.call("GET", "a")).body.facts.status === "cancelled");
      answer.resolve();
      assertEquals(await paying, { status: 410, body: { error: "The order is refunded" } });
      assertEquals(requests, ['{"cents":900}', '{"refund":"r1"}']);
      assertEquals((await two.call("GET", "?status=refunded")).body, { ids: ["a"] });
      assertEquals((await two.call("GET", "a/entitlement")).status, 404);
    } finally {
      answer.resolve();
    }
  },
});

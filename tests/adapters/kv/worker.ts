// A serving process on PostgreSQL, for postgres_test.ts. It tells each call of a service on stdout.
import { durableSystems } from "@setpoint/core/kv";
import { postgresStore } from "@setpoint/core/postgres";
import { ledger } from "./ledger.ts";
import { poolFor } from "./postgres_server.ts";
import { prefix } from "./support.ts";

const pool = poolFor(Deno.args[0]);
const ledgers = durableSystems(await postgresStore(pool), {
  module: ledger,
  prefix,
  leaseMs: 1000,
  maxCrashes: 100,
  errorBoundary: { onError: ({ code }) => console.log("error", code) },
  services: {
    async call(what, key) {
      console.log("call", what, key);
      await new Promise((resolve) => setTimeout(resolve, 30));
    },
  },
});
const stop = new AbortController();
Deno.addSignalListener("SIGTERM", () => stop.abort());
const served = ledgers.serve({ signal: stop.signal });

for (let n = +Deno.args[1]; n > 0 && !stop.signal.aborted;) {
  try {
    await ledgers.send(`${n % 4}`, { type: "order", n, size: 10 }, { key: `${n}` });
    console.log("acknowledged", n++);
  } catch {
    // The server is down. The key makes it safe to send the event again.
  }
  await new Promise((resolve) => setTimeout(resolve, 25));
}
await served;
await pool.end();

// A process of the crash test. It serves, sends orders in three ways, and tells all on stdout.
import process from "node:process";
import pg from "pg";
import { durableSystems, postgresStore } from "@setpoint/core/postgres";
import { serviceFor, shop } from "./shop.ts";

const [port, first] = process.argv.slice(2).map(Number);
const tell = (report: object) => console.log(JSON.stringify(report));
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
const login = { host: "127.0.0.1", port, user: "setpoint", database: "postgres" };
const pool = new pg.Pool({ ...login, max: 4, connectionTimeoutMillis: 2000 }).on("error", () => {});

async function untilItWorks<T>(action: () => Promise<T>): Promise<T> {
  for (;; await pause(100)) {
    try {
      return await action();
    } catch (error) {
      tell({ error: Object(error).code, message: Object(error).message });
    }
  }
}

/** The row in `orders` and the event are both stored, or neither is. */
async function sendInTransaction(id: string, n: number): Promise<void> {
  const client = await new Promise<pg.PoolClient>((resolve, reject) =>
    pool.connect((error, client) => error ? reject(error) : resolve(client!.on("error", () => {})))
  );
  const transact = async () => {
    await client.query(`BEGIN; INSERT INTO orders VALUES (${n})`);
    await orders.send(id, { type: "order", n, at: 0 }, { client });
    await pause(n % 50);
    await client.query(n % 4 ? "COMMIT" : "ROLLBACK");
  };
  await Promise.race([transact(), pause(2000)]).finally(() => client.release(true));
}

const orders = durableSystems(await untilItWorks(() => postgresStore(pool)), {
  ...shop,
  services: serviceFor((call) => tell({ call })),
  errorBoundary: { onError: ({ code, message }) => tell({ error: code, message }) },
});
orders.serve();
process.stdin.on("end", () => process.exit()).resume();

for (let n = first;; n++) {
  // All processes send to the same few ids, which change now and then to keep the records small.
  const id = `${Math.floor(Date.now() / 8000)}-${n % 4}`;
  if (n % 3 === 0) {
    tell({ inTransaction: n });
    await sendInTransaction(id, n).catch(() => {});
  } else {
    const at = n % 3 === 1 ? Date.now() + n % 7 * 200 : 0;
    await untilItWorks(() => orders.send(id, { type: "order", n, at }, { key: `${n}`, at }));
    tell({ acknowledged: n });
  }
  await pause(400);
}

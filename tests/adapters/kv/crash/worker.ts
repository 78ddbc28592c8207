// A process of the crash test. It serves, sends the orders that stdin numbers, and tells all on stdout.
import process from "node:process";
import { createInterface } from "node:readline";
import pg from "pg";
import { durableSystems, postgresStore } from "@setpoint/core/postgres";
import { serviceFor, shop } from "./shop.ts";

const port = Number(process.argv[2]);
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

/** An order goes in a transaction, with a time, or plainly. All processes share a few ids at a time. */
async function sendOrder(n: number): Promise<void> {
  const id = `${Math.floor(n / 12)}-${n % 2}`;
  if (n % 5 < 2) {
    tell({ inTransaction: n });
    return await sendInTransaction(id, n).catch(() => {});
  }
  const at = n % 5 === 2 ? Date.now() + n % 7 * 100 : 0;
  await untilItWorks(() => orders.send(id, { type: "order", n, at }, { key: `${n}`, at }));
  tell({ acknowledged: n });
}

for await (const line of createInterface({ input: process.stdin })) sendOrder(Number(line));
process.exit();

// A three-step order beside DBOS, on one PostgreSQL server of its own that is synced to disk.
// `deno run -A bench/durable/dbos.ts [send|small|large]…` fails if a target is missed.
import "../production.ts";
import { DBOS } from "@dbos-inc/dbos-sdk";
import { createModule, t } from "@setpoint/core";
import { durableSystems, postgresStore } from "@setpoint/core/postgres";
import { startPostgres } from "../../tests/adapters/kv/postgres_server.ts";
import { quantile, show, wants } from "./report.ts";
import { now, sleep } from "./subjects.ts";

const STEPS = ["reserve", "charge", "ship"];
const BURST = 400;

let calls = 0;
/** The service that both call for each step. */
const service = (step: string) => Promise.resolve(`${step} ${++calls}`);

const module = createModule("order", {
  schema: {
    facts: {
      isPlaced: t.boolean().default(false),
      receipts: t.array(t.string()).default(() => []),
      cart: t.unknown(),
    },
  },
  events: {
    place: (facts, { cart }: { cart: unknown }) =>
      void Object.assign(facts, { isPlaced: true, cart }),
  },
  constraints: {
    done: {
      when: (facts) => facts.isPlaced && facts.receipts.length < STEPS.length,
      require: (facts) => ({ type: "STEP", step: STEPS[facts.receipts.length] }),
    },
  },
  resolvers: {
    step: {
      requirement: "STEP",
      async resolve({ step }, { facts }) {
        const receipt = await service(step);
        facts.receipts = [...facts.receipts, receipt];
      },
    },
  },
});

const workflow = DBOS.registerWorkflow(async (_cart: unknown) => {
  const receipts = [];
  for (const name of STEPS) receipts.push(await DBOS.runStep(() => service(name), { name }));
  return receipts;
}, { name: "order" });

await using server = await startPostgres({ fsync: true });
const pool = server.pool();
const orders = durableSystems(await postgresStore(server.pool()), { module, prefix: ["orders"] });
DBOS.setConfig({
  name: "bench",
  systemDatabaseUrl: server.url,
  runAdminServer: false,
  enableOTLP: false,
  tracingEnabled: false,
  logLevel: "error",
});
await DBOS.launch();

let ids = 0;
const walPosition = async () =>
  Number((await pool.query("SELECT pg_current_wal_insert_lsn() - '0/0' AS at")).rows[0].at);

/** The medians of Setpoint's and DBOS's turns, which alternate so that the machine's load is shared. */
async function race(
  rounds: number,
  ordersPerTurn: number,
  ...subjects: (() => Promise<unknown>)[]
) {
  const samples = subjects.map(() => ({ ms: [] as number[], wal: [] as number[] }));
  for (let round = -Math.ceil(rounds / 4); round < rounds; round++) {
    for (const [n, subject] of subjects.entries()) {
      const walBefore = await walPosition();
      const callsBefore = calls;
      const start = now();
      await subject();
      const ms = now() - start;
      if (calls - callsBefore !== ordersPerTurn * STEPS.length) {
        throw new Error("A step was lost or repeated");
      }
      if (round < 0) continue;
      samples[n].ms.push(ms);
      samples[n].wal.push(await walPosition() - walBefore);
    }
  }
  return samples.map(({ ms, wal }) => ({ ms: quantile(ms, 0.5), wal: quantile(wal, 0.5) }));
}

async function benchLatency(what: string, rounds: number, cart: unknown, target = Infinity) {
  const [ours, theirs] = await race(
    rounds,
    1,
    () => orders.run(`${++ids}`, (system) => system.events.place({ cart })),
    () => workflow(cart),
  );
  for (
    const [measure, name, unit] of [["ms", "latency in ms", 1], ["wal", "WAL in KB", 1000]] as const
  ) {
    const ratio = ours[measure] / theirs[measure];
    const figures = [ours, theirs].map((each) => (each[measure] / unit).toFixed(1));
    show(
      `${what}: ${name}`,
      `${figures.join(" against ")}: ${ratio.toFixed(2)} times`,
      ratio <= target,
    );
  }
}

/** From a burst of starts until the last order's result is stored. */
async function benchSend() {
  const burst = (start: () => Promise<unknown>) =>
    Promise.all(Array.from({ length: BURST }, start));
  const [ours, theirs] = await race(
    7,
    BURST,
    async () => {
      const allCalls = calls + BURST * STEPS.length;
      await burst(() => orders.send(`${++ids}`, { type: "place", cart: "book" }));
      while (calls < allCalls || (await orders.list({ state: "due", limit: 1 })).ids.length > 0) {
        await sleep(5);
      }
    },
    () => burst(async () => (await DBOS.startWorkflow(workflow)("book")).getResult()),
  );
  const rates = [ours, theirs].map(({ ms }) => (BURST / ms * 1000).toFixed(0));
  const ratio = theirs.ms / ours.ms;
  show(
    "Orders a second, by send",
    `${rates.join(" against ")}: ${ratio.toFixed(2)} times`,
    ratio >= 1,
  );
}

const randomText = (bytes: number) =>
  crypto.getRandomValues(new Uint8Array(bytes * 3 / 4)).toBase64();

if (wants("send")) await benchSend();
if (wants("small")) await benchLatency("A small order", 100, "book");
if (wants("large")) {
  const text = Array.from({ length: 25 }, () => randomText(40_000)).join("");
  const rows = Array.from(
    { length: 5000 },
    (_, n) => ({ line: n, sku: randomText(16), note: randomText(152) }),
  );
  await benchLatency("With 1 MB of text", 24, text, 1.25);
  await benchLatency("With 1 MB of rows", 24, rows, 1.25);
}
await DBOS.shutdown();

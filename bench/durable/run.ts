// Durable systems on a Deno KV file and on a PostgreSQL server of its own, both synced to disk.
// `deno run -A bench/durable/run.ts [run|send|scale|servers]…` fails if a target is missed.
import "../production.ts";
import type { Pool } from "pg";
import { durableSystems, type KvStore } from "@setpoint/core/kv";
import { postgresStore } from "@setpoint/core/postgres";
import { startPostgres } from "../../tests/adapters/kv/postgres_server.ts";
import { quantile, show, wants } from "./report.ts";
import { counter, jobs, now, sleep } from "./subjects.ts";

/** The median ms of a call of each, which take turns so that the machine's load is shared. */
async function race(rounds: number, ...subjects: (() => Promise<unknown>)[]): Promise<number[]> {
  const times = subjects.map((): number[] => []);
  for (let round = -rounds / 4; round < rounds; round++) {
    for (const [n, subject] of subjects.entries()) {
      const start = now();
      await subject();
      if (round >= 0) times[n].push(now() - start);
    }
  }
  return times.map((each) => quantile(each, 0.5));
}

/** Makes `size` ids, as copies of one real record with its keys in the indexes. */
async function fill(store: KvStore, name: string, size: number) {
  const counters = durableSystems(store, { module: counter, prefix: [name], tags: () => ["all"] });
  await counters.run("0");
  const [{ value }] = await store.getMany([[name, "state", "0"]]);
  const dueAt = Date.now() + 86_400_000;
  for (let first = 1; first < size; first += 250) {
    const operation = store.atomic();
    for (let id = first; id < Math.min(first + 250, size); id++) {
      operation.set([name, "state", `${id}`], { ...value as object, dueAt });
      operation.set([name, "tag", "all", `${id}`], true);
      operation.set([name, "due", dueAt, `${id}`], true);
    }
    await operation.commit();
  }
  return counters;
}

async function benchRun(where: string, store: KvStore, bare: (id: number) => Promise<boolean>) {
  const counters = durableSystems(store, { module: counter, prefix: ["run"] });
  for (let id = 0; id < 200; id++) await counters.run(`${id}`);
  let count = 0;
  const check = (holds: boolean) => holds || Promise.reject(new Error("Nothing was stored"));
  const [least, event, resolver] = await race(
    2000,
    async () => check(await bare(++count % 200)),
    async () =>
      check(
        (await counters.run(`${++count % 200}`, (s) => s.events.set(count))).facts.sent === count,
      ),
    async () =>
      check(
        (await counters.run(`${++count % 200}`, (s) => s.facts.count = count)).facts.sent === count,
      ),
  );
  const figure = (ms: number) => `${ms.toFixed(2)} ms, ${(ms / least).toFixed(1)} times`;
  show(`${where}: bare read and conditional write`, `${least.toFixed(2)} ms`);
  show(`${where}: run with an event`, figure(event), event <= 3 * least);
  show(`${where}: run with an event and a resolver`, figure(resolver));
}

function bareOnKv(kv: Deno.Kv) {
  return async (id: number) => {
    const entry = await kv.get<{ count: number }>(["bare", id]);
    const count = (entry.value?.count ?? 0) + 1;
    return (await kv.atomic().check(entry).set(entry.key, { count, sent: count }).commit()).ok;
  };
}

/** Plain SQL on a table of its own, as an app with no library would have. */
async function bareOnPostgres(pool: Pool) {
  await pool.query(`CREATE TABLE bare (id int PRIMARY KEY, state jsonb, version int);
    INSERT INTO bare SELECT id, '{"count":0}', 0 FROM generate_series(0, 199) AS id`);
  return async (id: number) => {
    const [row] = (await pool.query("SELECT state, version FROM bare WHERE id = $1", [id])).rows;
    const count = row.state.count + 1;
    const update =
      "UPDATE bare SET state = $1, version = version + 1 WHERE id = $2 AND version = $3";
    return (await pool.query(update, [{ count, sent: count }, id, row.version])).rowCount === 1;
  };
}

/** Starts child.ts, and gives its lines as they come. */
function spawn(...args: string[]) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-qA", new URL("child.ts", import.meta.url).href, ...args],
    env: { NO_COLOR: "1" },
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const lines = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  return {
    next: async () => (await lines.read()).value!,
    go: () => child.stdin.close(),
    [Symbol.asyncDispose]: async () => void (child.kill("SIGKILL"), await child.status),
  };
}

async function benchSend(where: string, store: KvStore, address: string, targetMs: number) {
  await using holder = spawn("hold", address);
  await holder.next();
  const { send } = jobs(store, "hold");
  const times: number[] = [];
  for (let n = 0; n < 40; n++) {
    await sleep(50 + n * 37 % 250);
    const start = now();
    await send("a", { type: "ping" });
    times.push(+await holder.next() - start);
  }
  // Or this process would take over, to apply the last event.
  await sleep(1000);
  const [median, most] = [0.5, 1].map((q) => quantile(times, q));
  const figure = `${median.toFixed(0)} ms, at most ${most.toFixed(0)}`;
  show(`${where}: send, until another process has applied it`, figure, most <= targetMs);
}

async function benchScale(where: string, [few, many]: KvStore[]) {
  const all = [await fill(few, "scale", 1000), await fill(many, "scale", 100_000)];
  const lists = await race(400, ...all.map(({ list }) => () => list({ tag: "all" })));
  // One turn of an idle server ends when it sets the timer for the next.
  const turns = await race(
    400,
    ...[few, many].map((store) => () => {
      const stop = new AbortController();
      const setTimeout = (callback: () => void, ms: number) => {
        if (ms < 1000) queueMicrotask(() => stop.abort());
        return globalThis.setTimeout(callback, ms);
      };
      const clock = {
        now: Date.now,
        setTimeout,
        clearTimeout: (handle: number) => clearTimeout(handle),
      };
      return durableSystems(store, { module: counter, prefix: ["scale"], clock }).serve({
        signal: stop.signal,
      });
    }),
  );
  for (
    const [what, [small, large]] of Object.entries({
      "list of 100": lists,
      "idle serve's turn": turns,
    })
  ) {
    const figure = `${small.toFixed(2)} and ${large.toFixed(2)} ms`;
    show(`${where}: ${what}, at 1,000 and 100,000 ids`, figure, large <= 1.25 * small);
  }
}

async function benchServers(store: KvStore, url: string) {
  const size = 1500;
  for (const count of [1, 2, 4]) {
    const name = `servers${count}`;
    // By this clock the work is not due yet, so it is only stored.
    const { run } = jobs(store, name, { now: () => 0 });
    for (let id = 0; id < size; id++) await run(`${id}`, ({ facts }) => facts.at = 1);
    await using stack = new AsyncDisposableStack();
    const servers = Array.from({ length: count }, () => stack.use(spawn("serve", url, name)));
    await Promise.all(servers.map(({ next }) => next()));
    const start = now();
    await Promise.all(servers.map(({ go }) => go()));
    const { list } = jobs(store, name);
    while ((await list({ state: "due", limit: 1 })).ids.length > 0) await sleep(20);
    const rate = size / (now() - start) * 1000;
    show(`Postgres: ${count} serving, work that waits 100 ms`, `${rate.toFixed(0)} ids a second`);
  }
}

{
  const folder = await Deno.makeTempDir();
  using kv = await Deno.openKv(`${folder}/kv`), large = await Deno.openKv(`${folder}/large`);
  await using server = await startPostgres({ fsync: true });
  const pool = server.pool();
  const postgres = await postgresStore(pool);

  if (wants("run")) {
    await benchRun("KV", kv, bareOnKv(kv));
    await benchRun("Postgres", postgres, await bareOnPostgres(pool));
  }
  if (wants("send")) {
    await benchSend("KV", kv, `${folder}/kv`, 1000);
    await benchSend("Postgres", postgres, server.url, 100);
  }
  if (wants("scale")) {
    await benchScale("KV", [kv, large]);
    await benchScale("Postgres", [postgres, await postgresStore(pool, { table: "large" })]);
  }
  if (wants("servers")) await benchServers(postgres, server.url);
  await Deno.remove(folder, { recursive: true });
}

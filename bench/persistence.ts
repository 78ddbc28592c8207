// Run with: deno run -A --v8-flags=--expose-gc bench/persistence.ts
import "./production.ts";
import { cpuUsage } from "node:process";
import { createModule, createStore, t } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { mutation, query, setOnline } from "@setpoint/core/query";
import { heapUsed } from "../tests/support/heap.ts";
import { median } from "./measure.ts";

const ROUNDS = 7;
const SAVES = 5000;

/** A storage in memory that can list its keys, and counts what is written to it. */
function countingStorage() {
  const items = new Map<string, string>();
  return {
    items,
    written: 0,
    getItem: (key: string) => items.get(key),
    setItem(key: string, text: string) {
      this.written += key.length + text.length;
      items.set(key, text);
    },
    removeItem: (key: string) => items.delete(key),
    getAllKeys: () => [...items.keys()],
  };
}

function open(hasPatch: boolean) {
  const issue = query((id: number) => ({ id, title: "An issue", votes: 0 }));
  const vote = mutation((votes: number) => Promise.resolve(votes), {
    queue: () => "votes",
    optimistic: (votes) => hasPatch ? [issue.patch(0, (old) => ({ ...old, votes }))] : [],
  });
  const module = createModule("app", {
    schema: { facts: { issue, vote, draft: t.string().default("") } },
    derive: { shown: (facts) => facts.issue.get(0).data },
  });
  const storage = countingStorage();
  const plugin = persistencePlugin({ key: "app", storage });
  const store = createStore({ module, plugins: [plugin] });
  store.watch("shown", () => {});
  store.start();
  return { store, storage, flush: plugin.flush, [Symbol.dispose]: store.destroy };
}

type Cost = { ms: number; characters: number };

async function costOf(storage: { written: number }, work: () => Promise<void>): Promise<Cost> {
  await heapUsed();
  storage.written = 0;
  const start = cpuUsage();
  await work();
  const { user, system } = cpuUsage(start);
  return { ms: (user + system) / 1000, characters: storage.written };
}

/** Each call is queued offline, and saved, in a tick of its own. Then the network comes back. */
async function queueAndDrain(count: number, hasPatch: boolean): Promise<Cost> {
  using app = open(hasPatch);
  const { store, storage, flush } = app;
  await store.settle();
  return await costOf(storage, async () => {
    setOnline(store, false);
    for (let votes = 1; votes <= count; votes++) {
      store.facts.vote.send(votes);
      await flush();
    }
    if (storage.items.size < count) throw new Error("The calls were not stored");
    setOnline(store, true);
    await store.settle();
    await flush();
    if (storage.items.size > 2 || store.facts.vote.isPending) throw new Error("Calls are left");
  });
}

async function saveBeside(count: number, what: "fact" | "entry"): Promise<Cost> {
  using app = open(false);
  const { store: { facts }, storage, flush } = app;
  for (let id = 0; id < count; id++) facts.issue.set(id, { id, title: "An issue", votes: 0 });
  await app.store.settle();
  await flush();
  return await costOf(storage, async () => {
    for (let votes = 1; votes <= SAVES; votes++) {
      if (what === "fact") facts.draft = `${votes}`;
      else facts.issue.set(1, { id: 1, title: "An issue", votes });
      await flush();
    }
    if (storage.written < SAVES) throw new Error("The changes were not saved");
  });
}

const CASES: [name: string, small: number, measure: (count: number) => Promise<Cost>][] = [
  ["queue and drain calls", 1000, (count) => queueAndDrain(count, false)],
  ["the same, each with a patch", 1000, (count) => queueAndDrain(count, true)],
  ["save a fact beside entries", 100, (count) => saveBeside(count, "fact")],
  ["save an entry beside entries", 100, (count) => saveBeside(count, "entry")],
];

for (const [name, small, measure] of CASES) {
  // The first run also compiles the code.
  await measure(10_000);
  const pairs: Cost[][] = [];
  while (pairs.length < ROUNDS) pairs.push([await measure(small), await measure(10_000)]);
  const [few, many] = [0, 1].map((side) => median(pairs.map((pair) => pair[side].ms)));
  const written = pairs[0][1].characters / pairs[0][0].characters;
  console.log(
    `${name}: ${few.toFixed(0)} ms for ${small}, ${many.toFixed(0)} ms for 10000. ` +
      `Ratio ${(many / few).toFixed(1)} in CPU time, ${written.toFixed(1)} in characters written`,
  );
}

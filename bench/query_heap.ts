// Run with: deno run -A --v8-flags=--expose-gc bench/query_heap.ts
import "./production.ts";
import { heapUsed } from "../tests/support/heap.ts";
import { CACHES, fill, KEYS, type QueryCache } from "./queries.ts";

const FILLINGS: Record<string, (cache: QueryCache) => Promise<unknown>> = {
  "an entry and its follower": fill,
  async "an entry that nobody follows"(cache) {
    for (let id = 0; id < KEYS; id++) await cache.load(id);
  },
};

/** Nothing is let go, or it would be taken off the next reading. */
const kept: QueryCache[] = [];

async function bytesEach(cache: QueryCache, filling: typeof FILLINGS[string]): Promise<number> {
  const before = await heapUsed();
  await filling(cache);
  kept.push(cache);
  return Math.round((await heapUsed() - before) / KEYS);
}

for (const [what, filling] of Object.entries(FILLINGS)) {
  const costs = [];
  for (const create of Object.values(CACHES)) {
    // The first filling also compiles the code.
    await bytesEach(create(300_000), filling);
    costs.push(await bytesEach(create(300_000), filling));
  }
  const [ours, theirs] = costs;
  console.log(
    `${what}: ${ours} bytes, TanStack Query ${theirs}, ratio ${(ours / theirs).toFixed(2)}`,
  );
}
// TanStack Query's timers would keep the process for five minutes.
Deno.exit();

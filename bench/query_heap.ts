// Run with: NODE_ENV=production deno run -A --v8-flags=--expose-gc bench/query_heap.ts
import { heapUsed } from "../tests/support/heap.ts";
import { CACHES, fill, KEYS } from "./queries.ts";

const kept = [];
const costs = [];
for (const [name, create] of Object.entries(CACHES)) {
  // The first filling is not counted, since it also compiles the code.
  for (const isCounted of [false, true]) {
    const cache = create(Infinity);
    const before = await heapUsed();
    await fill(cache);
    const bytes = Math.round((await heapUsed() - before) / KEYS);
    kept.push(cache);
    if (!isCounted) continue;
    costs.push(bytes);
    console.log(`${name}: ${bytes.toLocaleString("en")} bytes for an entry and its follower`);
  }
}
console.log(`Ratio: ${(costs[0] / costs[1]).toFixed(2)}`);

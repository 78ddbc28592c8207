// Run with: deno run -A --v8-flags=--expose-gc bench/rows_heap.ts
import { heapUsed } from "../tests/support/heap.ts";
import { cycle, rowsSystem } from "./rows.ts";

const SIZE = 100_000;
const print = (label: string, bytes: number) =>
  console.log(label.padEnd(44), Math.round(bytes).toLocaleString("en").padStart(12), "bytes");

async function parts(): Promise<void> {
  using system = rowsSystem(0);
  const { wanted, users } = system.facts;
  const user = { id: 0 };
  const growthOf = async (add: (id: number) => unknown) => {
    const before = await heapUsed();
    for (let id = 0; id < SIZE; id++) add(id);
    await system.settle();
    return (await heapUsed() - before) / SIZE;
  };
  const entry = await growthOf((id) => users.set(id, user));
  print("each entry, without its value", entry);
  print("each item that is met", await growthOf((id) => wanted.set(id, true)) - entry);
}

async function millionKeys(): Promise<void> {
  using system = rowsSystem(100);
  let first = 0;
  for (let id = 1; id <= 1_000_000; id++) {
    await cycle(system, id);
    if (id === 200_000) first = await heapUsed();
  }
  const growth = await heapUsed() - first;
  print("growth over the last 800,000 of a million keys", growth);
  if (growth > 400_000) throw new Error("The heap is not flat");
}

await millionKeys();
await parts();

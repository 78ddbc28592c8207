// Run with: deno run -A --v8-flags=--expose-gc bench/heap.ts
import { createModule, createSystem, t } from "@setpoint/core";
import { heapUsed } from "../tests/support/heap.ts";
import { usersModule } from "./users.ts";

const SIZE = 10_000;
const print = (label: string, bytes: number) =>
  console.log(label.padEnd(44), Math.round(bytes).toLocaleString("en").padStart(12), "bytes");

/** The heap that one more result of `create` keeps alive, averaged over `count` of them. */
async function costOf(count: number, create: () => { start(): void; destroy(): void }) {
  create().destroy();
  const before = await heapUsed();
  const systems = Array.from({ length: count }, create);
  for (const system of systems) system.start();
  const after = await heapUsed();
  for (const system of systems) system.destroy();
  return (after - before) / count;
}

async function millionCycles(): Promise<void> {
  using system = createSystem({ module: usersModule() });
  system.start();
  const readings = [];
  for (let id = 1; id <= 1_000_000; id++) {
    system.facts.id = id;
    await system.settle();
    if (system.facts.user?.id !== id) throw new Error(`Cycle ${id} stored nothing`);
    if (id % 200_000 === 0) readings.push(await heapUsed());
  }
  readings.forEach((bytes, i) =>
    print(`heap after ${((i + 1) * 200_000).toLocaleString("en")} cycles`, bytes)
  );
  const growth = readings.at(-1)! - readings[0];
  print("growth over the last 800,000", growth);
  if (growth > 400_000) throw new Error("The heap is not flat");
}

async function parts(): Promise<void> {
  const facts = Object.fromEntries(
    Array.from({ length: SIZE }, (_, i) => [`f${i}`, t.number().default(0)]),
  );
  const [small, wide, constrained] = [
    usersModule(),
    createModule("wide", { schema: { facts } }),
    usersModule(SIZE),
  ];
  print(
    "a system of 2 facts and 1 constraint",
    await costOf(1000, () => createSystem({ module: small })),
  );
  const fact = await costOf(10, () => createSystem({ module: wide })) / SIZE;
  print("each fact", fact);
  print(
    "each constraint",
    await costOf(10, () => createSystem({ module: constrained })) / SIZE - fact,
  );

  using system = createSystem({ module: wide, debug: { timeTravel: true, maxSnapshots: 2000 } });
  system.start();
  const before = await heapUsed();
  for (let n = 1; n <= 1000; n++) {
    system.facts.f0 = n;
    await system.settle();
  }
  print("each snapshot of one write in 10,000 facts", (await heapUsed() - before) / 1000);
}

await millionCycles();
await parts();

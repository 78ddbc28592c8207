import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import { createSystem } from "@setpoint/core";
import { flush } from "../../../support/clock.ts";
import { MemoryStorage, notes, persisted, record, SlowStorage } from "./support.ts";

const NAMESPACES = ["a", "b"] as const;
const namespace = fc.constantFrom(...NAMESPACES);
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ write: namespace, fact: fc.constantFrom("count", "data") }) },
  { weight: 4, arbitrary: fc.record({ answer: fc.nat() }) },
  { weight: 2, arbitrary: fc.record({ wait: fc.constantFrom(30, 100) }) },
  fc.record({ failing: fc.constantFrom("reads", "writes", "nothing", "nothing") }),
  fc.record({ toggle: namespace }),
  fc.record({ end: fc.constantFrom("flush", "reload") }),
);

/** Writes count up, so of two values of a fact the larger is the later. */
const STORED = { "a.count": 1, "a.data": 2, "b.count": 3, "b.data": 4, unknown: 5 };

Deno.test("persistence: no order of writes, slow or failing calls and reloads loses a fact", async () => {
  const scenario = fc.asyncProperty(
    fc.array(step, { maxLength: 40, size: "max" }),
    fc.boolean(),
    fc.boolean(),
    async (steps, isSlow, syncTabs) => {
      const disk = new MemoryStorage(record({ ...STORED, "a.label": 0 }));
      const slow = new SlowStorage(disk);
      const boot = () => {
        const env = persisted(isSlow ? slow : disk, { syncTabs });
        const system = createSystem({ modules: { a: notes, b: notes }, ...env.options });
        return { ...env, system, written: {} as Record<string, number> };
      };
      const lives = [boot()];
      let stored: Record<string, unknown> = STORED;
      let value = 10;

      for (const step of steps) {
        const { system, plugin, clock, written } = lives.at(-1)!;
        if ("write" in step && system.facts[step.write]) {
          system.facts[step.write][step.fact] = written[`${step.write}.${step.fact}`] = ++value;
        } else if ("answer" in step && slow.calls.length > 0) {
          await slow.answer(step.answer % slow.calls.length);
        } else if ("wait" in step) {
          await clock.advance(step.wait);
        } else if ("failing" in step) {
          disk.failsToRead = step.failing === "reads";
          disk.failsToWrite = () => step.failing === "writes";
        } else if ("toggle" in step) {
          if (system.facts[step.toggle]) system.unregisterModule(step.toggle);
          else system.registerModule(step.toggle, notes);
        } else if ("end" in step && step.end === "flush") {
          plugin.flush();
        } else if ("end" in step) {
          system.destroy();
          lives.push(boot());
        }
        for (const key of Object.keys(STORED)) {
          assert(Number(disk.facts[key]) >= Number(stored[key]), `${key} went back`);
        }
        stored = disk.facts;
      }

      disk.failsToRead = false;
      disk.failsToWrite = () => false;
      const last = lives.at(-1)!;
      await Promise.all([last.plugin.flush(), slow.answerAll()]);
      // A system may lose its writes only if it said so, and the last has had a working storage.
      for (const life of lives) {
        const codes = life.errors.map((error) => error.code);
        if (codes.includes("STORAGE_READ_FAILED")) continue;
        if (codes.includes("STORAGE_WRITE_FAILED") && life !== last) continue;
        for (const [key, value] of Object.entries(life.written)) {
          assert(Number(disk.facts[key]) >= value, `${key} = ${value} was lost in silence`);
        }
        if (life !== last) continue;
        for (const [key, value] of Object.entries(last.system.getSnapshot().facts)) {
          if (key in STORED) assertEquals(value, disk.facts[key], key);
        }
      }
      assertEquals([disk.facts.unknown, disk.facts["a.label"]], [5, 0]);
      last.system.destroy();
      await flush();
      assertEquals([slow.calls, lives.flatMap((life) => life.clock.waits)], [[], []]);
    },
  );
  await fc.assert(scenario, { seed: 20240201, numRuns: 300 });
});

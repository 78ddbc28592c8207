import { assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import fc from "fast-check";
import { flush } from "../support/clock.ts";
import { started } from "../support/harness.ts";
import { Server } from "../support/server.ts";

const ids = (min: number, max: number) => fc.uniqueArray(fc.integer({ min, max }));
const script = (high: fc.Arbitrary<number[]>, low: fc.Arbitrary<number[]>) =>
  fc.array(fc.oneof(fc.record({ low }), fc.record({ high }), fc.nat(2)), {
    maxLength: 30,
    size: "max",
  });
const scripts = fc.oneof(script(ids(0, 5), ids(6, 11)), script(ids(0, 11), ids(0, 11)));

Deno.test("the queue starts all that is wanted once, by priority and arrival, in every free place", async () => {
  const play = async (concurrency: number, steps: (number | Record<string, number[]>)[]) => {
    const server = new Server<number>();
    const list = t.array<number>().default(() => []);
    const each = (ids: number[]) => ids.map((id) => ({ type: "X" as const, id }));
    const module = createModule("m", {
      schema: { facts: { low: list, high: list }, requirements: { X: { id: t.number() } } },
      constraints: {
        low: { when: () => true, require: (f) => each(f.low) },
        high: { when: () => true, require: (f) => each(f.high), priority: 1 },
      },
      resolvers: { r: { requirement: "X", concurrency, resolve: ({ id }) => server.ask(id) } },
    });
    using system = await started(createSystem({ module }));

    const expected: number[] = [];
    const lines = { high: [] as number[], low: [] as number[] };
    let isMixed = false;
    let begun: number[] = [];
    let running: number[] = [];
    for (const step of steps) {
      if (typeof step !== "number") Object.assign(system.facts, step);
      else if (step < running.length) {
        const [id] = running.splice(step, 1);
        await server.calls.findLast((call) => call.input === id)!.reply();
      }
      await flush();

      const isWanted = (id: number) => [...system.facts.low, ...system.facts.high].includes(id);
      [begun, running] = [begun.filter(isWanted), running.filter(isWanted)];
      for (const name of ["high", "low"] as const) {
        const now = system.facts[name];
        lines[name] = [...new Set([...lines[name], ...now])]
          .filter((id) => now.includes(id) && !begun.includes(id));
        for (const id of now) if (system.facts.high.includes(id) !== (id < 6)) isMixed = true;
        while (running.length < concurrency && lines[name].length > 0) {
          // One that has stood in both lines may keep either of its places.
          const at = isMixed ? lines[name].indexOf(server.inputs[expected.length]) : 0;
          const [id] = lines[name].splice(at, 1);
          for (const list of [expected, begun, running]) list.push(id);
        }
      }
      assertEquals(server.inputs, expected);
      assertEquals(system.isSettled, running.length === 0);
    }
  };
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 3 }), scripts, play),
    { seed: 1, numRuns: 300, includeErrorInReport: true },
  );
});

// A whole program in the forms that people bring from Braided and Emergent.

import { assertEquals, assertStringIncludes } from "@std/assert";
import { type EffectExecutorMap, emergentSystem, type EventHandlerMap } from "@setpoint/core/loop";
import { defineResource, haltSystem, startSystem, toMermaid } from "@setpoint/core/resources";

type Happening = { type: "coin"; pence: number } | { type: "paid" };
type Action = { type: "credit:set"; pence: number } | { type: "sell" } | { type: "ticket:print" };
type Parts = { till: { credit: number }; printer?: string[] };

const handlers = {
  coin: (credit, { pence }, { fare }) =>
    credit + pence < fare
      ? [{ type: "credit:set", pence: credit + pence }]
      : [{ type: "credit:set", pence: credit + pence - fare }, { type: "sell" }],
  paid: () => [{ type: "ticket:print" }],
} satisfies EventHandlerMap<Happening, Action, number, { fare: number }>;

const executors = {
  "credit:set": ({ pence }, { till }) => till.credit = pence,
  "sell": (_, { dispatch }) => dispatch({ type: "paid" }),
  "ticket:print": (_, { printer }) => printer?.push("ticket"),
} satisfies EffectExecutorMap<Action, Happening, Parts>;

function ticketMachine(log: string[]) {
  return {
    machine: defineResource({
      dependencies: { required: ["till"], optional: ["printer"] },
      assert: ({ till }: Parts) => assertEquals(till.credit, 0),
      start: ({ till, printer }: Parts) =>
        emergentSystem<Happening, Action, number, { fare: number }, Parts>()({
          getState: () => till.credit,
          handlers,
          executors,
          handlerContext: { fare: 80 },
          executorContext: { till, printer },
          onDispose: () => log.push("machine off"),
        }),
      halt: (loop) => loop.dispose(),
    }),
    till: defineResource({
      start: () => Promise.resolve({ credit: 0 }),
      halt: ({ credit }) => log.push(`${credit} returned`),
    }),
    printer: defineResource({ start: () => log }),
  };
}

Deno.test("program: a loop runs as a resource, and halts before what it uses", async () => {
  const log: string[] = [];
  const config = ticketMachine(log);
  const { system, errors, topology } = await startSystem(config);
  for (const pence of [50, 50]) system.machine.dispatch({ type: "coin", pence });
  const halted = await haltSystem(config, system);
  assertEquals([log, errors.size, halted.errors.size], [
    ["ticket", "machine off", "20 returned"],
    0,
    0,
  ]);
  assertStringIncludes(toMermaid(topology), "till --> machine");
});

Deno.test("program: it goes on without an optional resource that fails", async () => {
  const printer = defineResource({ start: () => Promise.reject(new Error("no paper")) });
  await using app = await startSystem({ ...ticketMachine([]), printer });
  const seen: string[] = [];
  app.system.machine.subscribe((event, actions) => seen.push(`${event.type}: ${actions.length}`));
  app.system.machine.dispatch({ type: "coin", pence: 80 });
  assertEquals([seen, [...app.errors.keys()]], [["coin: 2", "paid: 1"], ["printer"]]);
});

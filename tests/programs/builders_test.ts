// A whole program made with the builders and typed helpers, then tested with the test helpers.

import { assertEquals } from "@std/assert";
import {
  constraint,
  createModule,
  module,
  type ModuleSchema,
  resolverFactory,
  system,
  t,
  typedConstraint,
  when,
} from "@setpoint/core";
import { createTestSystem, flushMicrotasks, mockResolver } from "@setpoint/core/testing";

const schema = {
  facts: { moisture: t.number(), vent: t.string<"open" | "shut">(), notes: t.array<string>() },
  derivations: { isDry: t.boolean() },
  events: { measure: { moisture: t.number() } },
  requirements: { WATER: { litres: t.number() }, VENT: { to: t.enum("open", "shut") }, NOTE: {} },
} satisfies ModuleSchema;
type Bed = typeof schema;
type Water = { type: "WATER"; litres: number };

const bed = createModule("bed", {
  schema,
  init: (facts) => Object.assign(facts, { moisture: 50, vent: "shut", notes: [] }),
  derive: { isDry: (facts) => facts.moisture < 30 },
  events: { measure: (facts, { moisture }) => facts.moisture = moisture },
  constraints: {
    watered: when<Bed>((_, derive) => derive.isDry)
      .require((f) => ({ type: "WATER", litres: 50 - f.moisture }))
      .withPriority(5),
    aired: constraint<Bed>()
      .when((f) => f.moisture > 80)
      .require([{ type: "VENT", to: "open" }, { type: "NOTE" }])
      .after("watered")
      .build(),
    muted: when<Bed>(() => true).require(null),
    warm: typedConstraint<Bed, { type: "VENT"; to: "shut" }>({
      when: (f) => f.moisture <= 80 && f.vent === "open",
      require: { type: "VENT", to: "shut" },
    }),
  },
  resolvers: {
    water: resolverFactory<Bed>().create<Water>({
      requirement: "WATER",
      resolve: (req, context) => context.facts.moisture += req.litres,
    }),
    vent: { requirement: "VENT", resolve: (req, context) => context.facts.vent = req.to },
    note: {
      requirement: "NOTE",
      resolve: (_, { facts }) => facts.notes = [...facts.notes, "damp"],
    },
  },
});

const door = module("door")
  .schema({
    facts: { key: t.string() },
    derivations: { isLocked: t.boolean() },
    events: { lock: {} },
  })
  .derive({ isLocked: (facts) => facts.key === "" })
  .events({ lock: (facts) => facts.key = "" })
  .build();

Deno.test("program: a greenhouse made with builders looks after itself", async () => {
  using house = system().modules({ bed, door }).initOrder("auto").zeroConfig()
    .errorBoundary({ onResolverError: "throw" }).initialFacts({ door: { key: "brass" } }).build();
  house.start();
  house.events.bed.measure({ moisture: 90 });
  await house.settle();
  assertEquals({ ...house.facts.bed }, { moisture: 90, vent: "open", notes: ["damp"] });
  house.events.bed.measure({ moisture: 10 });
  house.events.door.lock();
  await house.settle();
  assertEquals({ ...house.facts.bed }, { moisture: 50, vent: "shut", notes: ["damp"] });
  assertEquals(house.derive.door.isLocked, true);
});

Deno.test("program: its own test holds the watering back", async () => {
  const tap = mockResolver<Water>("WATER");
  const mocks = { resolvers: { WATER: { resolve: tap.handler } } };
  using house = createTestSystem({ module: bed, mocks });
  house.start();
  house.facts.moisture = 20;
  await flushMicrotasks();
  assertEquals([tap.calls, house.isSettled], [[{ type: "WATER", litres: 30 }], false]);
  tap.resolve();
  await house.waitForIdle();
  house.assertRequirement("WATER");
  assertEquals(house.getFactsHistory().map(({ newValue }) => newValue), [20]);
});

import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import {
  constraint,
  constraintFactory,
  createModule,
  createSystem,
  module,
  resolverFactory,
  system,
  t,
  typedConstraint,
  typedResolver,
  when,
} from "@setpoint/core";
import { assertFails, harness, only, started, untyped } from "../../support/harness.ts";

const schema = {
  facts: { heat: t.number().default(0), fan: t.enum("off", "low", "high").default("off") },
  requirements: { FAN: { to: t.enum("low", "high") } },
};
type Oven = typeof schema;
const isHot = (facts: { heat: number }) => facts.heat > 200;
const require = { type: "FAN", to: "high" } as const;
const OPTIONS = {
  priority: 2,
  after: ["a", "b", "c"],
  deps: ["heat", "fan"],
  timeout: 30,
  debounce: 40,
  async: true,
};

Deno.test("constraint(): each method sets its option on a copy, and lists add up", () => {
  const base = constraint<Oven>().when(isHot).require(require);
  const full = base.priority(1).priority(2).after("a", "b").after("c").deps("heat").deps("fan")
    .timeout(30).debounce(40).async();
  assertEquals(full.build(), { when: isHot, require, ...OPTIONS });
  assertEquals(base.build(), { when: isHot, require });
  assertEquals(full.async(false).build().async, false);
});

Deno.test("when(): so does each with… method", () => {
  const base = when<Oven>(isHot).require(require);
  const full = base.withPriority(2).withAfter("a").withAfter("b", "c").withDeps("heat", "fan")
    .withTimeout(30).withDebounce(40).withAsync();
  for (const [name, value] of Object.entries(OPTIONS)) {
    assertEquals([untyped(full)[name], untyped(base)[name]], [value, undefined], name);
  }
});

Deno.test("constraint(): one that was never built is refused by createModule", () => {
  const hot = constraint<Oven>().when(isHot).require(require) as never;
  assertFails(() => createModule("m", { schema, constraints: { hot } }), "INVALID_MODULE", '"hot"');
});

Deno.test("the typed helpers give back what they are given, ready for a module", async () => {
  const hot = typedConstraint<Oven>({ when: (facts) => facts.heat > 200, require });
  const fan = typedResolver<Oven>({
    requirement: "FAN",
    resolve: ({ to }, { facts }) => facts.fan = to,
  });
  assertStrictEquals(constraintFactory<Oven>().create(hot), hot);
  assertStrictEquals(resolverFactory<Oven>().create(fan), fan);
  const oven = createModule("oven", { schema, constraints: { hot }, resolvers: { fan } });
  using made = await started(createSystem({ module: oven, initialFacts: { heat: 250 } }));
  assertEquals(made.facts.fan, "high");
});

Deno.test("module(): every part reaches the system, and repeated calls add up", async () => {
  const log: string[] = [];
  const oven = module("oven")
    .schema(schema)
    .init((facts) => facts.heat = 20)
    .derive({ kelvin: (facts) => facts.heat + 273 })
    .derive({ label: (_, derive) => `${derive.kelvin} K` })
    .events({ set: (facts, heat: number) => facts.heat = heat })
    .events({ boost: (facts) => facts.heat += 100 })
    .constraints({ hot: when<Oven>(isHot).require(require) })
    .resolvers({ fan: { requirement: "FAN", resolve: ({ to }, { facts }) => facts.fan = to } })
    .effects({ log: { run: (facts) => log.push(facts.fan) } })
    .hooks({ onInit: ({ facts }) => log.push(`init ${facts.heat}`) })
    .hooks({ onStart: () => log.push("start") })
    .build();
  using made = await started(createSystem({ module: oven }));
  made.events.set(150);
  made.events.boost();
  await made.settle();
  assertEquals([made.derive.label, log], ["523 K", ["init 20", "start", "off", "high"]]);
});

Deno.test("module(): two modules can branch from one builder", () => {
  const base = module("oven").schema(schema);
  const [a, b] = [base.derive({ a: () => 1 }).build(), base.derive({ b: () => 2 }).build()];
  using made = createSystem({ modules: { a, b } });
  assertEquals([{ ...made.derive.a }, { ...made.derive.b }], [{ a: 1 }, { b: 2 }]);
});

Deno.test("module(): build() refuses a missing schema, derivation or handler", () => {
  const declaring = (more: object) => module("oven").schema({ ...schema, ...more }).build;
  assertFails(untyped(module("oven")).build as () => void, "INVALID_MODULE", "schema");
  assertFails(declaring({ derivations: { k: t.number() } }), "INVALID_MODULE", 'derivation "k"');
  assertFails(declaring({ events: { toString: {} } }), "INVALID_MODULE", 'event "toString"');
});

Deno.test("system(): every option reaches the system, and plugins add up", async () => {
  const { clock, errors, errorBoundary } = harness();
  const log: unknown[] = [];
  const timer = createModule("timer", {
    schema: { facts: { left: t.number().min(0) }, services: { bell: t.string() } },
    events: { tick: (facts) => facts.left-- },
    effects: { ring: { run: (_, __, { services }) => log.push(services.bell), deps: [] } },
  });
  const builder = system().module(timer).services({ bell: "ding" }).initialFacts({ left: 1 });
  using made = await started(
    builder.plugins([{ onInit: () => log.push(1) }]).plugins([{ onInit: () => log.push(2) }])
      .clock(clock).tickMs(10).errorBoundary(errorBoundary).debug({ timeTravel: true }).build(),
  );
  await clock.advance(20);
  assertEquals([log, made.debug!.snapshots.length], [[1, 2, "ding"], 2]);
  assertEquals([only(errors).code, builder.build().debug], ["INVALID_FACT", null]);

  let traces = 0;
  const tracer = { onTraceComplete: () => traces++ };
  using unchecked = await started(builder.validate(false).trace().plugins([tracer]).build());
  unchecked.facts.left = -1;
  await unchecked.settle();
  assertEquals([unchecked.facts.left, traces > 0], [-1, true]);
});

Deno.test("system(): modules take initOrder and zeroConfig", () => {
  const order: string[] = [];
  const named = (name: string) =>
    module(name).schema({ facts: { rows: t.array().default([]) } }).init(() => order.push(name))
      .build();
  using made = system().modules({ a: named("a"), b: named("b") }).initOrder(["b", "a"])
    .zeroConfig().build();
  assertEquals([order, made.debug !== null], [["b", "a"], true]);
  assertThrows(() => made.facts.a.rows.push(1), TypeError);
});

Deno.test("system(): build() needs one of module and modules", () => {
  assertFails(untyped(system()).build as () => void, "INVALID_SYSTEM", '"module" or "modules"');
});

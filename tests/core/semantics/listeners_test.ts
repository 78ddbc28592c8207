import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { counter } from "../../support/modules.ts";

const boom = new Error("boom");

/** Its event runs whatever it is given, between two writes. */
const scripted = createModule("scripted", {
  schema: {
    facts: { a: t.number().default(0), b: t.number().default(0) },
    events: { play: { a: t.number(), between: t.object<() => void>() }, unhandled: {} },
  },
  derive: { sum: (facts) => facts.a + facts.b },
  events: {
    play(facts, { a, between }) {
      facts.a = a;
      between();
      facts.b++;
    },
  },
});
const fail = () => {
  throw boom;
};

Deno.test("F6: a listener runs once, synchronously, when the outermost batch ends", () => {
  using system = createSystem({ module: counter });
  const seen: string[] = [];
  system.subscribe(["count", "label", "doubled"], () => seen.push("listener"));
  system.batch(() => {
    system.facts.label = "x";
    system.batch(() => system.events.add({ by: 1 }));
    seen.push("end of batch");
  });
  assertEquals(seen, ["end of batch", "listener"]);
  system.facts.count = 5;
  assertEquals(seen.length, 3);
});

Deno.test("F6: a batch of one system holds the listeners of another", () => {
  using one = createSystem({ module: counter });
  using two = createSystem({ module: counter });
  const seen: number[][] = [];
  two.watch("count", (value, previous) => seen.push([value, previous!]));
  one.batch(() => {
    two.facts.count = 1;
    two.facts.count = 2;
    assertEquals(seen, []);
  });
  assertEquals(seen, [[2, 0]]);
});

Deno.test("F6: a value that ends a batch as it began wakes no listener", () => {
  using system = createSystem({ module: counter });
  const seen: string[] = [];
  system.subscribe(["count", "doubled"], () => seen.push("subscribe"));
  system.watch("count", () => seen.push("watch"));
  system.facts.$store.subscribe(["count"], () => seen.push("$store"));
  system.batch(() => {
    system.facts.count = 1;
    assertEquals(system.derive.doubled, 2);
    system.facts.count = 0;
    system.facts.label = "not followed";
  });
  assertEquals(seen, []);
});

Deno.test("F6: what a listener reads is not followed", () => {
  using system = createSystem({ module: counter });
  const seen: string[] = [];
  system.watch("count", () => seen.push(system.facts.label));
  system.subscribe(["count"], () => seen.push(system.facts.label));
  system.facts.count = 1;
  system.facts.label = "x";
  assertEquals(seen, ["", ""]);
});

Deno.test("F6: a listener that throws is reported, and the others still run", () => {
  const { errors, options } = harness();
  using system = createSystem({ module: counter, ...options });
  const seen: number[] = [];
  system.watch("count", fail);
  system.watch("count", (value) => seen.push(value));
  system.facts.count = 1;
  const error = assertError(only(errors), "USER_CODE_FAILED", "boom");
  assertEquals([error.source, error.cause], ["listener", boom]);
  system.facts.count = 2;
  assertEquals([seen, errors.length], [[1, 2], 2]);
});

Deno.test("F6: a listener's own writes are heard before the outer write returns", () => {
  using system = createSystem({ module: counter });
  const seen: string[] = [];
  system.watch("label", (label) => seen.push(label));
  system.watch("count", (count) => system.facts.label = `n${count}`);
  system.facts.count = 1;
  assertEquals(seen, ["n1"]);
});

Deno.test("F6: a listener removed by an earlier one does not run", () => {
  using system = createSystem({ module: counter });
  let heard = 0;
  const stops: (() => void)[] = [0, 1].map(() =>
    system.watch("count", () => (heard++, stops.forEach((s) => s())))
  );
  system.facts.count = 1;
  system.facts.count = 2;
  assertEquals(heard, 1);
});

Deno.test("F7: a handler that throws is undone, unheard, and the caller gets its error", () => {
  using system = createSystem({ module: scripted });
  let heard = 0;
  system.subscribe(["a", "b", "sum"], () => heard++);
  system.facts.$store.subscribeAll(() => heard++);
  const between = () => {
    system.facts.b = 7;
    assertEquals(system.derive.sum, 8);
    fail();
  };
  assertStrictEquals(assertThrows(() => system.events.play({ a: 1, between })), boom);
  assertEquals([{ ...system.facts }, system.derive.sum, heard], [{ a: 0, b: 0 }, 0, 0]);
});

Deno.test("F7: an undone handler wakes no effect and starts no run", async () => {
  const woken: string[] = [];
  const module = createModule("m", {
    schema: { facts: { n: t.number().default(0) } },
    events: { bad: (facts) => void (facts.n++, fail()) },
    effects: { e: { run: (facts) => void woken.push(`effect ${facts.n}`) } },
    constraints: { c: { when: (facts) => facts.n > 0, require: { type: "X" } } },
    resolvers: { r: { requirement: "X", resolve: () => void woken.push("run") } },
  });
  using system = await started(createSystem({ module }));
  assertThrows(() => system.events.bad());
  await flush();
  assertEquals(woken, ["effect 0"]);
});

Deno.test("F7: an inner event that fails is undone alone, and an outer one takes both back", () => {
  using system = createSystem({ module: scripted });
  const { play } = system.events;
  play({ a: 1, between: () => void assertThrows(() => play({ a: 2, between: fail })) });
  assertEquals({ ...system.facts }, { a: 1, b: 1 });
  assertThrows(() => play({ a: 3, between: () => (play({ a: 4, between() {} }), fail()) }));
  assertEquals({ ...system.facts }, { a: 1, b: 1 });
});

Deno.test("F7: a failed event inside a batch keeps the batch's earlier writes", () => {
  using system = createSystem({ module: scripted });
  const seen: number[] = [];
  system.watch("a", (a) => seen.push(a));
  system.batch(() => {
    system.facts.a = 1;
    assertThrows(() => system.events.play({ a: 2, between: fail }));
  });
  assertEquals(seen, [1]);
});

Deno.test("F7: sending an event that has no handler throws", () => {
  using system = createSystem({ module: scripted });
  assertFails(() => system.events.unhandled(), "NO_HANDLER", "unhandled");
  assertFails(() => system.dispatch({ type: "unhandled" }), "NO_HANDLER", "unhandled");
  for (const type of ["unheardOf", "toString", "__proto__"]) {
    assertFails(() => system.dispatch({ type } as never), "NO_HANDLER", type);
  }
});

Deno.test("F7: a batch that throws keeps its writes, and they are heard", () => {
  using system = createSystem({ module: counter });
  const seen: number[] = [];
  system.watch("count", (count) => seen.push(count));
  assertStrictEquals(
    assertThrows(() => system.batch(() => (system.facts.count = 1, fail()))),
    boom,
  );
  system.facts.count = 2;
  assertEquals(seen, [1, 2]);
});

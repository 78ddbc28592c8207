import { assert, assertEquals, assertFalse, assertStrictEquals, assertThrows } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertFails, harness, started, untyped } from "../../support/harness.ts";
import { counter, loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

Deno.test("F1: init runs once, at creation, and initialFacts are applied after it", async () => {
  let inits = 0;
  const module = createModule("m", {
    schema: { facts: { a: t.number(), b: t.number() } },
    init(facts) {
      inits++;
      facts.a = facts.b = 1;
    },
  });
  using system = createSystem({ module, initialFacts: { b: 2 } });
  assertEquals({ ...system.facts }, { a: 1, b: 2 });
  system.facts.a = 5;
  await started(system);
  system.stop();
  await started(system);
  assertEquals([inits, system.facts.a], [1, 5]);
});

Deno.test("F1: derivations work before start, and nothing is reconciled until then", async () => {
  using plain = createSystem({ module: counter });
  plain.facts.count = 4;
  assertEquals(plain.derive.doubled, 8);

  const server = new Server<number, string>();
  using system = createSystem({ module: loader(server) });
  system.facts.id = 1;
  await flush();
  assertEquals(server.inputs, []);
  await started(system);
  assertEquals(server.inputs, [1]);
});

Deno.test("F1: creating a system starts no timer", async () => {
  const { clock, options } = harness();
  const module = createModule("m", {
    schema: { facts: { n: t.number().default(0) } },
    events: { tick: (facts) => void facts.n++ },
    constraints: { c: { when: () => true, require: { type: "X" }, debounce: 5 } },
  });
  using _system = createSystem({ module, tickMs: 10, ...options });
  await flush();
  assertEquals(clock.waits, []);
});

Deno.test("F1: a fact that was never set is undefined, unchecked and not in snapshots", () => {
  const module = createModule("m", {
    schema: { facts: { set: t.number().default(1), unset: t.number().min(5) } },
  });
  using system = createSystem({ module });
  assertStrictEquals(system.facts.unset, undefined);
  assertEquals(Object.keys(system.getSnapshot().facts), ["set"]);
  system.restore(system.getSnapshot());
});

Deno.test("F2: a write is visible at once, to derivations and inside a batch", () => {
  using system = createSystem({ module: counter });
  system.batch(() => {
    for (const n of [1, 2]) {
      system.facts.count = n;
      assertEquals([system.facts.count, system.derive.doubled], [n, n * 2]);
    }
  });
});

Deno.test("F2: equality is Object.is, so NaN wakes nothing twice and -0 differs from 0", async () => {
  let effects = 0;
  let heard = 0;
  const module = createModule("m", {
    schema: { facts: { value: t.unknown().default(NaN) } },
    effects: { e: { run: (facts) => void (facts.value, effects++) } },
  });
  using system = await started(createSystem({ module }));
  system.subscribe(["value"], () => heard++);
  system.facts.value = NaN;
  await flush();
  assertEquals([heard, effects], [0, 1]);
  system.facts.value = 0;
  system.facts.value = -0;
  assertEquals(heard, 2);
});

Deno.test("F2: keys, spread and JSON give the facts and nothing else", () => {
  using system = createSystem({ module: counter, initialFacts: { count: 3 } });
  assertEquals(Object.keys(system.facts), ["count", "label"]);
  assertEquals({ ...system.facts }, { count: 3, label: "" });
  assertEquals(JSON.stringify(system.facts), '{"count":3,"label":""}');
});

Deno.test("F2: a run's facts can be spread and stringified too", async () => {
  const seen: unknown[] = [];
  const module = createModule("m", {
    schema: { facts: { n: t.number().default(1) } },
    constraints: { c: { when: () => true, require: { type: "X" } } },
    resolvers: {
      r: {
        requirement: "X",
        resolve: (_, { facts }) =>
          void seen.push(Object.keys(facts), { ...facts }, JSON.stringify(facts)),
      },
    },
  });
  using _system = await started(createSystem({ module }));
  assertEquals(seen, [["n"], { n: 1 }, '{"n":1}']);
});

Deno.test("F3: a write of the wrong type or to an unknown name throws and changes nothing", () => {
  using system = createSystem({ module: counter });
  let heard = 0;
  system.subscribe(["count"], () => heard++);
  assertFails(() => untyped(system.facts).count = "1", "INVALID_FACT", "count");
  assertFails(() => untyped(system.facts).cuont = 1, "INVALID_FACT", "cuont");
  assertEquals([{ ...system.facts }, heard], [{ count: 0, label: "" }, 0]);
});

Deno.test("F3: init and initialFacts are checked like any write", () => {
  const module = createModule("m", {
    schema: { facts: { age: t.number().min(0) } },
    init: (facts) => void (facts.age = -1),
  });
  assertFails(() => createSystem({ module }), "INVALID_FACT", "age");
  for (const name of ["count", "unknown"]) {
    const initialFacts = { [name]: "x" } as never;
    assertFails(() => createSystem({ module: counter, initialFacts }), "INVALID_FACT", name);
  }
});

Deno.test("F3: declared payload fields are checked, and the rest of a payload passes", () => {
  const seen: unknown[] = [];
  const module = createModule("m", {
    schema: { facts: {}, events: { add: { by: t.number() }, any: {} } },
    events: {
      add: (_, payload) => void seen.push(untyped(payload).extra),
      any: (_, payload) => void seen.push(payload),
    },
  });
  using system = createSystem({ module });
  assertFails(() => system.events.add({ by: "1" } as never), "INVALID_EVENT", "add", "by");
  assertFails(() => system.dispatch({ type: "add" } as never), "INVALID_EVENT", "add", "by");
  assertFails(() => system.events.add(undefined as never), "INVALID_EVENT", "add", "by");
  system.events.add({ by: 1, extra: "kept" } as never);
  (system.events.any as (payload: unknown) => void)(7);
  assertEquals(seen, ["kept", 7]);
});

Deno.test("F3: validate: false skips the checks, but not for restored data", () => {
  using system = createSystem({ module: counter, validate: false });
  untyped(system.facts).label = 5;
  system.events.add({ by: true } as never);
  assertEquals(untyped({ ...system.facts }), { count: 1, label: 5 });
  assertFails(
    () => system.restore({ version: 1, facts: { count: "x" } } as never),
    "INVALID_FACT",
    "count",
  );
});

Deno.test("F3: undoing is not checked, so a fact can become unset again", () => {
  const module = createModule("m", {
    schema: { facts: { n: t.number() } },
    events: {
      fail(facts) {
        facts.n = 1;
        throw new RangeError("no");
      },
    },
  });
  using system = createSystem({ module });
  assertThrows(() => system.events.fail(), RangeError);
  assertStrictEquals(system.facts.n, undefined);
  assertEquals(Object.keys(system.getSnapshot().facts), []);
});

const lists = createModule("lists", {
  schema: { facts: { items: t.array<{ tags: string[] }>().default(() => []), any: t.unknown() } },
  derive: { size: (facts) => facts.items.length },
});

Deno.test("F8: mutating a stored array is not tracked", () => {
  using system = createSystem({ module: lists });
  assertEquals(system.derive.size, 0);
  system.facts.items.push({ tags: [] });
  assertEquals(system.derive.size, 0);
});

for (const options of [{ debug: { freeze: true } }, { zeroConfig: true }]) {
  Deno.test(`F8: ${JSON.stringify(options)} freezes arrays and plain objects`, () => {
    using system = createSystem({ module: lists, ...options });
    assertThrows(() => system.facts.items.push({ tags: [] }), TypeError);
    system.facts.items = [{ tags: [] }];
    assertThrows(() => system.facts.items[0].tags.push("x"), TypeError);

    const cyclic = { self: {}, bytes: new Uint8Array(1), instance: new (class {})() };
    system.facts.any = cyclic.self = cyclic;
    assert(Object.isFrozen(cyclic));
    assertFalse(Object.isFrozen(cyclic.instance));
  });
}

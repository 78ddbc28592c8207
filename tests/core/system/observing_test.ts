import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, track, untyped } from "../../support/harness.ts";
import { counter } from "../../support/modules.ts";

Deno.test("read() takes facts and derivations, and an unknown key is named", () => {
  using system = createSystem({ module: counter });
  system.dispatch({ type: "add", by: 2 });
  assertEquals([system.read("count"), system.read("doubled")], [2, 4]);
  for (const key of ["ghost", "toString", "__proto__"] as never[]) {
    assertFails(() => system.read(key), "UNKNOWN_NAME", key);
    assertFails(() => system.watch(key, () => {}), "UNKNOWN_NAME", key);
    assertFails(() => system.subscribe([key], () => {}), "UNKNOWN_NAME", key);
  }
});

Deno.test("derive is read-only", () => {
  using system = createSystem({ module: counter });
  assertThrows(() => untyped(system.derive).doubled = 9);
  assertEquals({ ...system.derive }, { doubled: 0 });
});

Deno.test("watch() gives the new and old values, until it is stopped", () => {
  using system = createSystem({ module: counter });
  const seen: unknown[] = [];
  const stop = system.watch("doubled", (value, previous) => seen.push([value, previous]));
  system.facts.count = 1;
  system.facts.count = 2;
  stop();
  stop();
  system.facts.count = 3;
  assertEquals(seen, [[2, 0], [4, 2]]);
});

Deno.test("watch() compares with the last value that it gave, by equalityFn", () => {
  using system = createSystem({ module: counter });
  const seen: unknown[] = [];
  system.watch("count", (value, previous) => seen.push([value, previous]), {
    equalityFn: (a, b) => Math.abs(a - b!) < 3,
  });
  for (let n = 1; n <= 6; n++) system.facts.count = n;
  assertEquals(seen, [[3, 0], [6, 3]]);
});

Deno.test("a listener added inside an effect outlives that run, and is not its dependency", async () => {
  using source = createSystem({ module: counter });
  let runs = 0;
  let heard = 0;
  const module = createModule("m", {
    schema: { facts: {} },
    effects: { e: { run: () => (runs++, source.watch("count", () => heard++)) } },
  });
  using system = createSystem({ module });
  system.start();
  await flush();
  source.facts.count = 1;
  await flush();
  assertEquals([runs, heard], [1, 1]);
});

Deno.test("an event sent from an effect does not make it depend on what the handler reads", async () => {
  using target = createSystem({ module: counter });
  const { errors, options } = harness();
  const module = createModule("m", {
    schema: { facts: {} },
    effects: { e: { run: () => target.events.add({ by: 1 }) } },
  });
  using system = createSystem({ module, ...options });
  system.start();
  await flush();
  assertEquals([target.facts.count, errors], [1, []]);
});

Deno.test("when() resolves at once or on the change, even if that is undone at once", async () => {
  const { clock, options } = harness();
  using system = createSystem({ module: counter, ...options });
  await system.when((facts) => facts.count === 0);
  const waiting = track(system.when((facts) => facts.count === 2, { timeout: 50 }));
  system.facts.count = 1;
  await flush();
  assertEquals(waiting.state, "pending");
  system.facts.count = 2;
  system.facts.count = 3;
  await flush();
  assertEquals([waiting.state, clock.waits], ["resolved", []]);
});

Deno.test("when() rejects at its timeout or if its predicate throws, and stops asking", async () => {
  const { clock, options } = harness();
  using system = createSystem({ module: counter, ...options });
  let asked = 0;
  const late = track(system.when((facts) => (asked++, facts.count < 0), { timeout: 50 }));
  await clock.advance(50);
  assertError(late.error, "TIMEOUT", "50");
  const broken = track(system.when((facts) => facts.count > 0 && JSON.parse("{")));
  system.facts.count = 1;
  await flush();
  assertEquals([broken.state, asked], ["rejected", 1]);
});

Deno.test("$store reads and writes by name, with the same checks", () => {
  const module = createModule("m", {
    schema: { facts: { a: t.number().default(1), b: t.number() } },
  });
  using system = createSystem({ module });
  const store = system.facts.$store;
  assertStrictEquals(system.facts.$store, store);
  assertEquals([store.get("a"), store.has("a"), store.has("b")], [1, true, false]);
  assertEquals([store.has("ghost" as never), store.toObject()], [false, { a: 1 }]);
  store.set("b", 2);
  assertEquals([system.facts.b, store.has("b")], [2, true]);
  assertFails(() => store.set("b", "x" as never), "INVALID_FACT", "b");
  assertFails(() => store.set("ghost" as never, 1 as never), "INVALID_FACT", "ghost");
});

Deno.test("$store batches and subscribes", () => {
  using system = createSystem({ module: counter });
  const store = system.facts.$store;
  const seen: string[] = [];
  const stops = [
    store.subscribe(["label"], () => seen.push("label")),
    store.subscribeAll(() => seen.push("all")),
  ];
  store.set("count", 1);
  assertEquals(seen, ["all"]);
  store.batch(() => (store.set("count", 2), store.set("label", "x")));
  for (const stop of stops) stop();
  store.set("label", "y");
  assertEquals(seen.sort(), ["all", "all", "label"]);
});

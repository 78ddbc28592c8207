import { assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { assertError, only, started } from "../../../support/harness.ts";
import { collect } from "../../../support/heap.ts";
import { counter, loader } from "../../../support/modules.ts";
import { Server } from "../../../support/server.ts";
import { MemoryStorage, notes, open, persisted, record, SlowStorage } from "./support.ts";

Deno.test("persistence: facts that are unknown or left out are not loaded, and survive", async () => {
  const others = { label: "theirs", gone: ["$sp:def", 0, [["$sp:ref", 0]]], next: ["$sp:new"] };
  for (const options of [{ include: ["count"] }, { exclude: ["label", "data"] }]) {
    const storage = new MemoryStorage(record({ count: 1, ...others }));
    using app = open(storage, options);
    assertEquals([app.facts.count, app.facts.label], [1, ""]);
    app.facts.label = "mine";
    app.facts.data = () => {};
    assertEquals(app.clock.waits, []);
    app.facts.count++;
    await app.plugin.flush();
    assertEquals([storage.facts, app.errors], [{ count: 2, ...others }, []]);
  }
});

Deno.test("persistence: namespaced facts go by full key, and exclude beats include", async () => {
  const storage = new MemoryStorage(record({ "a.count": 1, "ab.count": 9 }));
  const { options, plugin } = persisted(storage, {
    include: ["a.*", "b.label"],
    exclude: ["a.label"],
  });
  using system = createSystem({ modules: { a: counter, ab: counter, b: counter }, ...options });
  system.facts.a.count++;
  await plugin.flush();
  assertEquals(system.facts.ab.count, 0);
  assertEquals(storage.facts, { "a.count": 2, "ab.count": 9, "b.label": "" });
});

Deno.test("persistence: a name in include or exclude that is no fact is reported", () => {
  using app = open(new MemoryStorage(), { include: ["cuont"] });
  assertError(only(app.errors), "UNKNOWN_NAME", "include", "cuont");

  const { options, errors } = persisted(new MemoryStorage(), { exclude: ["label", "b.lable"] });
  using system = createSystem({ modules: { a: counter }, ...options });
  assertError(only(errors), "UNKNOWN_NAME", '"label"', "module.fact");
  system.registerModule("b", counter);
  assertError(only(errors.slice(1)), "UNKNOWN_NAME", "b.lable");
});

Deno.test("persistence: a module registered later gets its facts before its constraints run", async () => {
  const storage = new MemoryStorage(record({ "late.id": 1, "late.loadedId": 1, "late.note": 0 }));
  const server = new Server<number, string>();
  const { options, clock, errors } = persisted(storage);
  using system = await started(createSystem({ modules: { a: counter }, ...options }));
  system.facts.a.count++;
  await clock.advance(100);
  assertEquals(errors, []);

  system.registerModule("late", loader(server));
  assertEquals(system.getSnapshot().facts["late.loadedId" as never], 1 as never);
  await clock.advance(100);
  assertError(only(errors), "INVALID_STORED_FACT", "late.note");
  assertEquals([server.inputs, storage.asides], [[], [record({ "late.note": 0 })]]);
});

Deno.test("persistence: an unregistered module's facts are saved, and there when it returns", async () => {
  const storage = new MemoryStorage();
  const { options, clock } = persisted(storage);
  using system = createSystem({ modules: { a: counter, b: counter }, ...options });
  system.facts.b.count = 1;
  system.unregisterModule("b");
  system.registerModule("b", counter);
  assertEquals([system.facts.b.count, storage.writes], [1, []]);
  system.facts.b.count = 2;
  system.unregisterModule("b");
  await clock.advance(100);
  system.facts.a.count = 3;
  await clock.advance(100);
  assertEquals([storage.facts["a.count"], storage.facts["b.count"]], [3, 2]);
});

Deno.test("persistence: unregistering takes its cancelled runs' writes out of storage", async () => {
  const storage = new MemoryStorage();
  const { options, clock } = persisted(storage);
  using system = await started(createSystem({ modules: { m: loader(new Server()) }, ...options }));
  system.facts.m.id = 1;
  await clock.advance(100);
  system.unregisterModule("m");
  await clock.advance(100);
  assertEquals([storage.facts["m.id"], storage.facts["m.note"]], [1, "idle"]);
});

Deno.test("persistence: modules may come and go during a slow load", async () => {
  const stored = { "a.count": 5, "a.label": "old", "b.count": 6 };
  const storage = new SlowStorage(new MemoryStorage(record(stored)));
  const { options, errors } = persisted(storage);
  using system = createSystem({ modules: { a: counter, b: counter }, ...options });
  system.facts.a.label = "new";
  system.unregisterModule("a");
  system.registerModule("a", counter);
  system.unregisterModule("b");
  await storage.answerAll();
  assertEquals({ ...system.facts.a }, { count: 5, label: "new" });
  assertEquals([storage.disk.facts, errors], [{ ...stored, "a.label": "new" }, []]);
});

Deno.test("persistence: one plugin serves two systems, which keep each other's changes", async () => {
  const other = createModule("other", { schema: { facts: { theme: t.string().default("") } } });
  for (const isSlow of [false, true]) {
    const disk = new MemoryStorage();
    const slow = new SlowStorage(disk);
    const { options, plugin, clock } = persisted(isSlow ? slow : disk);
    const first = createSystem({ module: notes, ...options });
    using second = createSystem({ module: notes, ...options });
    using third = createSystem({ module: other, ...options });
    await slow.answerAll();
    first.facts.count = 1;
    second.facts.label = "a";
    third.facts.theme = "dark";
    await Promise.all([plugin.flush(), slow.answerAll()]);
    assertEquals([disk.facts, second.facts.count], [{ count: 1, label: "a", theme: "dark" }, 0]);

    first.destroy();
    second.facts.label = "b";
    await clock.advance(100);
    await slow.answerAll();
    assertEquals(disk.facts, { count: 1, label: "b", theme: "dark" });
  }
});

Deno.test("persistence: a plugin does not hold on to a destroyed system", async () => {
  const { options, plugin } = persisted(new MemoryStorage(), { syncTabs: true });
  const ref = ((system) => {
    system.facts.data = {};
    system.destroy();
    return new WeakRef(system.facts.data as object);
  })(createSystem({ module: notes, ...options }));
  await collect();
  assertEquals(ref.deref(), undefined);
  await plugin.flush();
});

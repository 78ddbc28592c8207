import { assertEquals, assertInstanceOf, assertThrows } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../../support/clock.ts";
import { assertError, only, started, track } from "../../../support/harness.ts";
import { guarded, loader } from "../../../support/modules.ts";
import { Server } from "../../../support/server.ts";
import { KEY, MemoryStorage, notes, open, persisted, record, SlowStorage } from "./support.ts";

Deno.test("persistence: a burst of changes is one save, once it has paused", async () => {
  const storage = new MemoryStorage();
  const saved: unknown[] = [];
  using app = open(storage, { onSave: (facts) => saved.push(facts) });
  for (let i = 0; i < 3; i++) {
    app.facts.count++;
    await app.clock.advance(60);
  }
  await app.clock.advance(39);
  assertEquals(saved, []);
  await app.clock.advance(1);
  assertEquals([saved, storage.writes, app.clock.waits], [[{ count: 3, label: "" }], [KEY], []]);
});

Deno.test("persistence: changes that never pause are saved all the same", async () => {
  const storage = new MemoryStorage();
  using app = open(storage);
  for (let i = 0; i < 11; i++) {
    app.facts.count++;
    await app.clock.advance(90);
  }
  assertEquals(storage.writes, [KEY]);
});

Deno.test("persistence: changes that come to nothing are not saved", async () => {
  const storage = new MemoryStorage(record({ count: 0, label: "", data: [1] }));
  using app = open(storage);
  assertThrows(() => app.system.events.fail());
  app.facts.data = [1];
  await app.clock.advance(100);
  assertEquals(storage.writes, []);
});

Deno.test("persistence: pending changes are saved at once on stop, destroy and pagehide", () => {
  for (const end of ["stop", "destroy", "pagehide"] as const) {
    const storage = new MemoryStorage();
    using app = open(storage);
    app.system.start();
    app.facts.count = 7;
    if (end === "pagehide") dispatchEvent(new Event(end));
    else app.system[end]();
    assertEquals([storage.facts.count, app.clock.waits], [7, []], end);
  }
});

Deno.test("persistence: a page saves pending changes at beforeunload, ahead of pagehide", () => {
  const storage = new MemoryStorage();
  using app = open(storage);
  Object.assign(globalThis, { document: { visibilityState: "visible" } });
  try {
    app.facts.count = 7;
    dispatchEvent(new Event("beforeunload"));
    assertEquals([storage.facts.count, app.clock.waits], [7, []]);
  } finally {
    Reflect.deleteProperty(globalThis, "document");
  }
});

Deno.test("persistence: writes after pagehide need no timer, and cannot loop", async () => {
  const storage = new MemoryStorage();
  using app = open(storage, { onSave: () => app.facts.count++ });
  dispatchEvent(new Event("pagehide"));
  app.facts.label = "last words";
  await flush();
  assertEquals([storage.facts.label, storage.writes.length], ["last words", 10]);
});

Deno.test("persistence: a destroyed system saves no more", async () => {
  const storage = new MemoryStorage();
  const { system, facts, plugin, clock } = open(storage);
  system.destroy();
  facts.count++;
  dispatchEvent(new Event("pagehide"));
  await flush();
  await plugin.flush();
  assertEquals([storage.writes, clock.waits], [[], []]);
});

Deno.test("persistence: a value that cannot be stored is reported once, with its path", async () => {
  const storage = new MemoryStorage(record({ data: "before" }));
  using app = open(storage);
  for (const count of [1, 2]) {
    app.facts.data = { rows: [{ onClick() {} }] };
    app.facts.count = count;
    await app.plugin.flush();
  }
  assertError(only(app.errors), "NOT_SERIALIZABLE", "data.rows.0.onClick");
  assertEquals(storage.facts, { data: "before", count: 2, label: "" });
});

Deno.test("persistence: however deep a value is, what is saved can be loaded", () => {
  const outcomes = [998, 999].map((depth) => {
    const storage = new MemoryStorage();
    const first = open(storage);
    first.facts.count = 1;
    first.facts.data = JSON.parse("[".repeat(depth) + "]".repeat(depth));
    first.system.destroy();
    using second = open(storage);
    assertEquals([second.facts.count, second.errors], [1, []]);
    return [Array.isArray(second.facts.data), ...first.errors.map((error) => error.code)];
  });
  assertEquals(outcomes, [[true], [false, "NOT_SERIALIZABLE"]]);
});

Deno.test("persistence: a full storage is reported, and the next change tries again", async () => {
  const storage = new MemoryStorage();
  using app = open(storage);
  storage.failsToWrite = () => true;
  app.facts.label = "kept";
  await app.clock.advance(100);
  app.facts.count++;
  await app.clock.advance(100);
  const error = assertError(only(app.errors), "STORAGE_WRITE_FAILED", "Storage is full");
  assertInstanceOf(error.cause, DOMException);
  assertEquals(app.clock.waits, []);

  storage.failsToWrite = () => false;
  app.facts.count++;
  await app.clock.advance(100);
  assertEquals(storage.facts, { label: "kept", count: 2 });

  storage.failsToRead = true;
  app.facts.count++;
  await app.clock.advance(100);
  assertEquals([app.errors.length, storage.facts.count], [2, 2]);
});

Deno.test("persistence: async saves land in order, and those that wait become one", async () => {
  const storage = new SlowStorage(new MemoryStorage());
  using app = open(storage);
  await storage.answerAll();
  for (let i = 0; i < 5; i++) {
    app.facts.count++;
    await app.clock.advance(100);
  }
  const flushed = track(app.plugin.flush());
  assertEquals(storage.calls.length, 1);
  await storage.answer();
  assertEquals([storage.disk.facts.count, flushed.state], [1, "pending"]);
  await storage.answer();
  assertEquals([storage.disk.facts.count, flushed.state, storage.calls], [5, "resolved", []]);
});

Deno.test("persistence: a new system loads what its predecessor was still saving", async () => {
  const storage = new SlowStorage(new MemoryStorage());
  const first = open(storage);
  await storage.answerAll();
  first.facts.count = 7;
  first.system.destroy();
  const flushed = track(first.plugin.flush());
  using second = open(storage);
  await flush();
  assertEquals(flushed.state, "pending");
  await storage.answerAll();
  assertEquals([second.facts.count, flushed.state], [7, "resolved"]);
});

Deno.test("persistence: a record that a newer app has saved since the load is left alone", async () => {
  const storage = new MemoryStorage();
  using app = open(storage);
  storage.items.set(KEY, record({ count: 5 }, 1));
  app.facts.count++;
  await app.plugin.flush();
  assertError(only(app.errors), "NEWER_VERSION");
  assertEquals(storage.writes, []);
});

Deno.test("persistence: onError takes the plugin's errors, and callbacks that fail harm nothing", async () => {
  const storage = new MemoryStorage(record({ count: 5, label: 5 }));
  const heard: string[] = [];
  const fail = (what: string) => {
    heard.push(what);
    throw new Error(what);
  };
  using app = open(storage, {
    onError: (error) => fail(error.code),
    onRestore: () => fail("restore"),
    onSave: () => Promise.resolve("save").then(fail),
  });
  app.facts.count++;
  await app.clock.advance(100);
  assertEquals(heard, ["INVALID_STORED_FACT", "restore", "save"]);
  assertEquals(app.errors.map((error) => (error.cause as Error).message), heard);
  assertEquals(storage.facts.count, 6);
});

Deno.test("R5: storage does not see a claim in flight", async () => {
  const storage = new MemoryStorage();
  const server = new Server<number, string>();
  const { options, clock } = persisted(storage);
  using system = await started(createSystem({ module: guarded(server), ...options }));
  system.facts.id = 1;
  await clock.advance(100);
  assertEquals([system.facts.loading, storage.facts.loading, storage.facts.id], [true, false, 1]);

  const copy = persisted(new MemoryStorage(storage.text));
  using _reloaded = await started(createSystem({ module: guarded(server), ...copy.options }));
  assertEquals(server.inputs, [1, 1], "a reload is not stuck on the flag");
});

Deno.test("R5: a claim is saved when its run ends, though no value changes then", async () => {
  const storage = new MemoryStorage();
  const server = new Server();
  const module = createModule("outbox", {
    schema: { facts: { todo: t.array<string>().default([]) } },
    constraints: { send: { when: (facts) => facts.todo.length > 0, require: { type: "SEND" } } },
    resolvers: {
      send: { requirement: "SEND", resolve: (_, { facts }) => (facts.todo = [], server.ask()) },
    },
  });
  const { options, clock } = persisted(storage);
  using system = await started(createSystem({ module, ...options }));
  system.facts.todo = ["mail"];
  await clock.advance(100);
  assertEquals([system.facts.todo, storage.facts.todo], [[], ["mail"]]);
  await server.calls[0].reply();
  await clock.advance(100);
  assertEquals(storage.facts.todo, []);
});

Deno.test("persistence: the writes of a run that destroy cancels are taken out of storage", async () => {
  const storage = new MemoryStorage();
  const { options, clock } = persisted(storage);
  const system = await started(createSystem({ module: loader(new Server()), ...options }));
  system.facts.id = 1;
  await clock.advance(100);
  system.destroy();
  assertEquals([storage.facts.id, storage.facts.note], [1, "idle"]);
});

Deno.test("persistence: going back to before a fact was set removes it", async () => {
  const storage = new MemoryStorage();
  const { options, clock } = persisted(storage);
  using system = await started(
    createSystem({ module: notes, debug: { timeTravel: true }, ...options }),
  );
  system.facts.data = 1;
  await clock.advance(100);
  system.debug!.goBack();
  await clock.advance(100);
  assertEquals([storage.writes.length, storage.facts], [2, { count: 0, label: "" }]);
});

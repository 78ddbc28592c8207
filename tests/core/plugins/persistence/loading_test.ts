import { assertEquals, assertThrows } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { flush } from "../../../support/clock.ts";
import { assertError, assertFails, harness, only, track } from "../../../support/harness.ts";
import { KEY, MemoryStorage, notes, open, persisted, record, SlowStorage } from "./support.ts";

Deno.test("persistence: stored values win over init, as soon as createSystem returns", async () => {
  const storage = new MemoryStorage(record({ count: 5 }));
  const restored: unknown[] = [];
  const { options, clock } = persisted(storage, { onRestore: (facts) => restored.push(facts) });
  using system = createSystem({
    module: notes,
    initialFacts: { count: 1, label: "a" },
    ...options,
  });
  assertEquals([system.facts.count, system.facts.label, restored], [5, "a", [{ count: 5 }]]);
  assertEquals(clock.waits, []);
  await clock.advance(1000);
  assertEquals(storage.writes, [], "a load is not a change");
});

Deno.test("persistence: values that JSON lacks come back as they were", () => {
  const storage = new MemoryStorage();
  const values = [
    new Date(86_400_000),
    new Map([[1n, new Set([NaN, undefined])]]),
    2n ** 70n,
    NaN,
    ["$sp:Set", 1],
    "</script>\ud800",
    undefined,
  ];
  for (const data of values) {
    const first = open(storage);
    first.facts.data = data;
    first.system.destroy();
    using second = createSystem({
      module: notes,
      initialFacts: { data: "init" },
      ...persisted(storage).options,
    });
    assertEquals([second.facts.data, first.errors], [data, []]);
  }
});

Deno.test("persistence: nothing is saved and no constraint runs before the load ends", async () => {
  const storage = new SlowStorage(new MemoryStorage(record({ count: 5 })));
  const seen: number[] = [];
  const module = createModule("m", {
    schema: { facts: { count: t.number().default(0), label: t.string().default("") } },
    constraints: { c: { when: (facts) => !seen.push(facts.count), require: null } },
  });
  const { options, clock, plugin } = persisted(storage);
  using system = createSystem({ module, ...options });
  system.start();
  system.facts.label = "early";
  const waits = [system.settle(), system.whenReady(), plugin.flush()].map(track);
  await clock.advance(5000);
  assertEquals([seen, storage.calls.length], [[], 1]);
  assertEquals(waits.map(({ state }) => state), ["pending", "pending", "pending"]);

  await storage.answerAll();
  assertEquals(waits.map(({ state }) => state), ["resolved", "resolved", "resolved"]);
  assertEquals([seen, storage.disk.facts], [[5], { count: 5, label: "early" }]);
});

Deno.test("persistence: a write during a slow load is kept, with the other stored facts", async () => {
  const storage = new SlowStorage(new MemoryStorage(record({ count: 5, label: "old", data: 1 })));
  using app = open(storage);
  app.facts.data = 2;
  app.facts.label = ""; // As `init` left it, but a write all the same.
  assertThrows(() => app.system.events.fail()); // Undone, so not a write.
  await storage.answerAll();
  assertEquals({ ...app.facts }, { count: 5, label: "", data: 2 });
  assertEquals(storage.disk.facts, { count: 5, label: "", data: 2 });
});

Deno.test("persistence: destroy during a slow load still saves the writes", async () => {
  const storage = new SlowStorage(new MemoryStorage(record({ count: 5 })));
  const { facts, system } = open(storage);
  facts.label = "early";
  system.destroy();
  await storage.answerAll();
  assertEquals([facts.count, storage.disk.facts], [0, { count: 5, label: "early" }]);
});

Deno.test("persistence: two slow loads of one system do not mistake each other for writes", async () => {
  const counts = new SlowStorage(new MemoryStorage(record({ count: 5 })));
  const labels = new SlowStorage(new MemoryStorage(record({ label: "a" })));
  const plugins = [counts, labels].map((storage) => persistencePlugin({ key: KEY, storage }));
  using system = createSystem({ module: notes, plugins, ...harness().options });
  await counts.answerAll();
  await labels.answerAll();
  assertEquals([system.facts.count, system.facts.label], [5, "a"]);
});

const fail = () => {
  throw new Error("no way");
};
const LOCKS = [
  ["a failed read", "STORAGE_READ_FAILED", record({ count: 5 }), {}],
  ["a newer version", "NEWER_VERSION", record({ count: 5 }, 3), { version: 2 }],
  ["a newer Zustand store", "NEWER_VERSION", '{"state":{"count":5},"version":1}', {}],
  ["a newer format", "NEWER_FORMAT", '{"$setpoint":2,"pages":[]}', {}],
  ["a migrate that throws", "MIGRATION_FAILED", record({ count: 5 }), { migrate: fail }],
  ["a migrate that rejects", "MIGRATION_FAILED", "{}", { migrate: () => flush().then(fail) }],
  ["a migrate with no result", "MIGRATION_FAILED", "{}", { migrate: () => undefined as never }],
  ["a migrate that gives a function", "MIGRATION_FAILED", "{}", { migrate: () => ({ fail }) }],
] as const;

for (const [cause, code, text, options] of LOCKS) {
  Deno.test(`persistence: after ${cause}, the stored text is never overwritten`, async () => {
    for (const isSlow of [false, true]) {
      const disk = new MemoryStorage(text);
      const slow = new SlowStorage(disk);
      disk.failsToRead = code === "STORAGE_READ_FAILED";
      const version = code === "MIGRATION_FAILED" ? 1 : 0;
      const { system, facts, errors, clock, plugin } = open(isSlow ? slow : disk, {
        version,
        ...options,
      });
      system.start();
      await slow.answerAll();
      await system.settle();
      disk.failsToRead = false;
      facts.count++;
      await clock.advance(1000);
      await plugin.flush();
      system.destroy();
      await slow.answerAll();
      assertError(only(errors), code, `"${KEY}"`, "nothing will be saved");
      assertEquals([facts.count, disk.writes], [1, []]);
    }
  });
}

Deno.test("persistence: a getItem that gives no text is a failed read", () => {
  using app = open({ getItem: () => ({ count: 1 }) as never, setItem: fail });
  assertError(only(app.errors), "STORAGE_READ_FAILED", "getItem gave Object");
});

Deno.test("persistence: migrate runs once, on all stored facts, and its result is stored", () => {
  const storage = new MemoryStorage(record({ n: ["$sp:bigint", "5"], later: true }, 1));
  const calls: unknown[] = [];
  const migrate = ({ n, ...rest }: Record<string, unknown>, from: number) => {
    calls.push([n, from]);
    return { ...rest, count: Number(n) };
  };
  using first = open(storage, { version: 2, migrate });
  using second = open(storage, { version: 2, migrate });
  assertEquals([first.facts.count, second.facts.count, calls], [5, 5, [[5n, 1]]]);
  assertEquals(storage.text, record({ later: true, count: 5, label: "" }, 2));
});

Deno.test("persistence: with no migrate, an older version's facts load if they fit", () => {
  using app = open(new MemoryStorage(record({ count: 5 })), { version: 4 });
  assertEquals([app.facts.count, app.errors], [5, []]);
});

Deno.test("persistence: with no localStorage it does nothing, and a blocked one is reported", async () => {
  const original = Object.getOwnPropertyDescriptor(globalThis, "localStorage")!;
  const storage = new MemoryStorage();
  const outcomes = [];
  try {
    for (const get of [() => undefined, () => ({}), fail, () => storage]) {
      Object.defineProperty(globalThis, "localStorage", { get, configurable: true });
      using app = open(undefined);
      app.facts.count++;
      outcomes.push([app.clock.waits.length, ...app.errors.map((error) => error.code)]);
      await app.plugin.flush();
    }
  } finally {
    Object.defineProperty(globalThis, "localStorage", original);
  }
  assertEquals(outcomes, [[0], [0], [0, "STORAGE_READ_FAILED"], [1]]);
  assertEquals(storage.facts.count, 1);
});

Deno.test("persistence: a server's own localStorage is used only when it is passed", () => {
  try {
    localStorage.setItem(KEY, record({ count: 5 }));
    {
      using request = open(undefined);
      assertEquals([request.facts.count++, request.errors], [0, []]);
    }
    assertEquals(localStorage.getItem(KEY), record({ count: 5 }));
    using tool = open(localStorage);
    assertEquals(tool.facts.count, 5);
  } finally {
    localStorage.removeItem(KEY);
  }
});

Deno.test("persistence: bad options are refused by name", () => {
  const bad = { key: "", storage: {}, include: "a", exclude: [1], debounce: -1, version: 1.5 };
  for (const [name, value] of Object.entries({ ...bad, migrate: {} })) {
    assertFails(() => persistencePlugin({ key: KEY, [name]: value }), "INVALID_OPTION", name);
  }
  assertFails(() => persistencePlugin(undefined as never), "INVALID_OPTION", "key");
});

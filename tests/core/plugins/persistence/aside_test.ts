import { assertEquals, assertFalse } from "@std/assert";
import { createSystem } from "@setpoint/core";
import { assertError, only } from "../../../support/harness.ts";
import { KEY, MemoryStorage, notes, open, persisted, record, SlowStorage } from "./support.ts";

const CORRUPT = [
  record({ label: "secret" }).slice(0, -2),
  "secret",
  "[object Object]",
  "42",
  "null",
  "[]",
  '{"$setpoint":1,"version":0,"facts":[]}',
  '{"$setpoint":1,"version":"0","facts":{}}',
  '{"$setpoint":"1","version":0,"facts":{}}',
  '{"count":"{","_persist":"{}"}',
  '{"_persist":"null"}',
  '{"_persist":"{\\"version\\":\\"1\\"}"}',
  `{"data":${"[".repeat(1001)}${"]".repeat(1001)}}`,
];

Deno.test("persistence: corrupt text is reported once, and copied aside before any save", async () => {
  for (const text of CORRUPT) {
    const storage = new MemoryStorage(text);
    using app = open(storage);
    app.facts.count++;
    await app.plugin.flush();
    const [aside] = storage.writes;
    const { message } = assertError(only(app.errors), "CORRUPT_STORAGE", aside);
    assertFalse(message.includes("secret"));
    assertEquals([storage.items.get(aside), storage.asides], [text, [text]]);
    using again = open(storage);
    assertEquals([again.facts.count, again.errors], [1, []]);
  }
});

Deno.test("persistence: corrupt text stays where it is until it could be copied", async () => {
  const storage = new SlowStorage(new MemoryStorage("{broken"));
  const { disk } = storage;
  disk.failsToWrite = (key) => key !== KEY;
  using app = open(storage);
  app.facts.count++;
  await storage.answerAll();
  assertEquals(app.errors.map((error) => error.code), ["CORRUPT_STORAGE", "STORAGE_WRITE_FAILED"]);
  assertEquals(disk.writes, []);

  disk.failsToWrite = () => false;
  app.facts.count++;
  await app.clock.advance(100);
  await storage.answerAll();
  assertEquals([disk.asides, disk.facts.count], [["{broken"], 2]);
});

Deno.test("persistence: one copy never replaces another", async () => {
  const storage = new MemoryStorage("{first");
  using app = open(storage);
  storage.items.set(KEY, "{second");
  app.facts.count++;
  await app.plugin.flush();
  assertEquals([storage.asides, storage.facts.count], [["{first", "{second"], 1]);
});

Deno.test("persistence: a fact that does not fit is reported, skipped and kept aside", async () => {
  const storage = new MemoryStorage(record({ count: "five", label: "a", data: ["$sp:what"] }));
  const { options, errors, plugin } = persisted(storage);
  using system = createSystem({ module: notes, validate: false, ...options });
  assertEquals({ ...system.facts }, { count: 0, label: "a", data: undefined });
  assertError(errors[0], "INVALID_STORED_FACT", '"count"', "expected", storage.writes[0]);
  assertError(errors[1], "INVALID_STORED_FACT", '"data"', storage.writes[1]);

  system.facts.count = 1;
  await plugin.flush();
  assertEquals(storage.facts, { count: 1, label: "a", data: ["$sp:what"] });
  open(storage).system.destroy();
  assertEquals(storage.asides, [record({ count: "five" }), record({ data: ["$sp:what"] })]);
});

Deno.test("persistence: a misfit is kept aside even if it was written during the load", async () => {
  const storage = new SlowStorage(new MemoryStorage(record({ count: "five" })));
  using app = open(storage);
  app.facts.count = 1;
  await storage.answerAll();
  assertEquals([storage.disk.asides, storage.disk.facts.count], [[record({ count: "five" })], 1]);
});

Deno.test("persistence: a misfit that cannot be copied holds up only its own fact", async () => {
  const storage = new MemoryStorage(record({ count: "five" }));
  storage.failsToWrite = (key) => key !== KEY;
  using app = open(storage);
  app.facts.count = 1;
  app.facts.label = "a";
  await app.plugin.flush();
  assertEquals(storage.facts, { count: "five", label: "a" });
  assertEquals(app.errors.map(({ code }) => code), ["INVALID_STORED_FACT", "STORAGE_WRITE_FAILED"]);

  storage.failsToWrite = () => false;
  await app.plugin.flush();
  assertEquals([storage.facts.count, storage.asides], [1, [record({ count: "five" })]]);
});

Deno.test("persistence: a fact that migrate cannot be given is copied before it goes", async () => {
  const text = record({ count: 5, data: ["$sp:what"] });
  const storage = new MemoryStorage(text);
  storage.failsToWrite = (key) => key !== KEY;
  using app = open(storage, { version: 1, migrate: (facts) => facts });
  assertEquals([app.facts.count, storage.text], [5, text]);
  storage.failsToWrite = () => false;
  await app.plugin.flush();
  assertEquals(storage.asides, [record({ data: ["$sp:what"] })]);
  assertEquals(storage.text, record({ count: 5, label: "" }, 1));
});

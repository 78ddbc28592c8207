// A commit of a large record writes what changed.
import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import { collection, createModule, t } from "@setpoint/core";
import { durableSystems, type KvStore } from "@setpoint/core/kv";
import { memoryStore } from "./memory_store.ts";
import { assertFails, box, keysOf, noise, prefix } from "./support.ts";

/** A store that adds up the size of the values that are written to it. */
function metered() {
  const store = memoryStore();
  let written = 0;
  const kv: KvStore = {
    ...store,
    atomic() {
      const operation = store.atomic();
      const set: typeof operation.set = (key, value) => {
        written += value instanceof Uint8Array ? value.length : JSON.stringify(value).length;
        return operation.set(key, value);
      };
      return { ...operation, set };
    },
  };
  async function bytesFor(action: () => Promise<unknown>) {
    written = 0;
    await action();
    return written;
  }
  async function storedBytes() {
    const parts = await Array.fromAsync(store.list({ prefix: [...prefix, "part"] }));
    return parts.reduce((total, { value }) => total + (value as Uint8Array).length, 0);
  }
  return { kv, bytesFor, storedBytes };
}

const chat = createModule("chat", {
  schema: {
    facts: {
      before: t.number().default(0),
      messages: t.array(t.object<{ text: string }>()).default(() => []),
      rows: collection<number, string>(),
      after: t.unknown(),
    },
  },
});

Deno.test("a large fact that stays as it is is written once", async () => {
  const { kv, bytesFor } = metered();
  const boxes = durableSystems(kv, { module: box, prefix });
  const value = noise(1_000_000);
  await boxes.run("a", ({ facts }) => facts.value = value);
  for (let count = 1; count <= 12; count++) {
    const bytes = await bytesFor(() => boxes.run("a", (system) => system.events.add()));
    assert(bytes < 1000, `${bytes} bytes`);
  }
  assertEquals((await boxes.read("a"))!.facts, { count: 12, value });
});

for (
  const [kind, textOf] of Object.entries({
    random: noise,
    repetitive: (n: number) => "x".repeat(n),
  })
) {
  Deno.test(`a list of ${kind} text that only grows costs a few times its size in all`, async () => {
    const { kv, bytesFor, storedBytes } = metered();
    const chats = durableSystems(kv, { module: chat, prefix });
    await chats.run("a", ({ facts }) => facts.messages = [{ text: textOf(40_000) }]);
    const bytes = await bytesFor(async () => {
      for (let n = 0; n < 150; n++) {
        await chats.run("a", ({ facts }) => {
          facts.before = n;
          facts.messages = [...facts.messages, { text: n + textOf(2000) }];
        });
      }
    });
    // Written whole, it would be 28 MB.
    assert(bytes < 4 * 300_000, `${bytes} bytes written`);
    assert(await storedBytes() < 400_000);
    assertEquals((await chats.read("a"))!.facts.messages.length, 151);
  });
}

Deno.test("a change of one row in the middle costs about that row", async () => {
  const { kv, bytesFor } = metered();
  const chats = durableSystems(kv, { module: chat, prefix });
  await chats.run("a", ({ facts }) => {
    for (let n = 0; n < 1000; n++) facts.rows.set(n, noise(300));
  });
  for (const row of [500, 20, 900]) {
    const bytes = await bytesFor(() => chats.run("a", ({ facts }) => facts.rows.set(row, "new")));
    assert(bytes < 1000, `${bytes} bytes`);
  }
});

Deno.test("any series of edits comes back, and keeps few dead bytes", async () => {
  const edit = fc.record({
    at: fc.nat(100),
    cut: fc.constantFrom(0, 1, 700, 30_000, 150_000),
    add: fc.constantFrom(0, 1, 300, 5000, 90_000),
    kind: fc.constantFrom("noise", "😀", "ab", "copy"),
  });
  const property = fc.asyncProperty(
    fc.array(edit, { maxLength: 20, size: "max" }),
    async (edits) => {
      const { kv, storedBytes } = metered();
      const boxes = durableSystems(kv, { module: box, prefix });
      let text = noise(100_000);
      for (const { at, cut, add, kind } of edits) {
        const start = Math.floor(text.length * at / 100);
        const added = kind === "noise"
          ? noise(add)
          : kind === "copy"
          ? text.slice(0, add)
          : kind.repeat(add / 4);
        text = text.slice(0, start) + added + text.slice(start + cut);
        await boxes.run("a", ({ facts }) => facts.value = text);
        assert((await boxes.read("a"))!.facts.value === text);
        assert(await storedBytes() <= 2 * new Blob([text]).size + 70_000);
      }
      await boxes.delete("a");
      assertEquals(await keysOf(kv), []);
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 15 });
});

Deno.test("a large fact that is changed in place between commits is stored, and checked", async () => {
  const chats = durableSystems(memoryStore(), { module: chat, prefix });
  await chats.run("a", async (system) => {
    system.facts.messages = [{ text: noise(50_000) }, { text: "old" }];
    await system.settle();
    system.facts.messages[1].text = "new";
  });
  assertEquals((await chats.read("a"))!.facts.messages[1], { text: "new" });
  await assertFails(() =>
    chats.run("a", async (system) => {
      system.facts.before++;
      await system.settle();
      system.facts.messages.push(7 as never);
    }), "INVALID_FACT");
});

Deno.test("an object that a large fact shares with another is still one object after a load", async () => {
  const chats = durableSystems(memoryStore(), { module: chat, prefix });
  await chats.run("a", async (system) => {
    system.facts.messages = [{ text: noise(50_000) }, { text: "shared" }];
    await system.settle();
    system.facts.after = system.facts.messages[1];
  });
  const { facts } = (await chats.read("a"))!;
  assert(facts.after === facts.messages[1]);
});

Deno.test("a record with a part that is gone or cut short is refused as damaged", async () => {
  for (const isGone of [true, false]) {
    const kv = memoryStore();
    const boxes = durableSystems(kv, { module: box, prefix });
    await boxes.run("a", ({ facts }) => facts.value = noise(50_000));
    await boxes.run("a", (system) => system.events.add());
    const [{ key }] = await Array.fromAsync(kv.list({ prefix: [...prefix, "part"] }));
    const operation = kv.atomic();
    if (isGone) operation.delete(key as never);
    else operation.set(key as never, new Uint8Array(3));
    await operation.commit();
    await assertFails(() => boxes.read("a"), "INVALID_RECORD");
    await boxes.delete("a");
    assertEquals(await keysOf(kv), []);
  }
});

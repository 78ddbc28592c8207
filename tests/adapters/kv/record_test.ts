import { assert, assertEquals } from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import {
  assertFails,
  box,
  intercepted,
  keysIn,
  openKv,
  prefix,
  processAt,
  until,
} from "./support.ts";

const MiB = 2 ** 20;
const stateKey = [...prefix, "state", "a"];
const partsIn = async (kv: Deno.Kv) => (await keysIn(kv)).filter((k) => k.startsWith("part/"));

Deno.test("state of any size up to the limit comes back, and old parts are deleted", async () => {
  using kv = await openKv();
  const boxes = durableSystems(kv, { module: box, prefix });
  // The longest id, since all the keys of the old parts go in one operation.
  const id = "i".repeat(489);
  const values: [string, number][] = [
    ["世".repeat(31_900), 0],
    ["x".repeat(32_000), 1],
    ["😀".repeat(50_001), 4],
    ["x".repeat(8 * MiB - 100), 128],
    ["y".repeat(10 * 2 ** 16 - 100), 10],
    ["small", 0],
  ];
  for (const [value, parts] of values) {
    await boxes.run(id, ({ facts }) => facts.value = value);
    assert((await boxes.read(id))!.facts.value === value);
    assertEquals((await partsIn(kv)).length, parts);
  }
  await boxes.run(id, ({ facts }) => facts.value = "x".repeat(MiB));
  await boxes.delete(id);
  assertEquals(await keysIn(kv), []);
});

Deno.test("what is too large, not data, or changed in place to be invalid, leaves the old state", async () => {
  const module = createModule("list", {
    schema: { facts: { value: t.unknown(), list: t.array(t.number()).default(() => []) } },
  });
  using kv = await openKv();
  const { run, read } = durableSystems(kv, { module, prefix });
  const before = await run("a", ({ facts }) => facts.value = "old");
  const large = "世".repeat(3 * MiB);
  await assertFails(() => run("a", ({ facts }) => facts.value = large), "KV_TOO_LARGE", "8 MiB");
  await assertFails(() => run("a", ({ facts }) => facts.value = run), "NOT_SERIALIZABLE", "value");
  await assertFails(() => run("a", ({ facts }) => facts.list.push("x" as never)), "INVALID_FACT");
  assertEquals([await read("a"), await keysIn(kv)], [before, ["state/a"]]);
});

Deno.test("a split state is never read half-written, nor half-replaced", async () => {
  using kv = await openKv();
  const plain = durableSystems(kv, { module: box, prefix });
  const fill = (boxes: typeof plain, letter: string) =>
    boxes.run("a", ({ facts }) => facts.value = letter.repeat(1.5 * MiB));
  const letterIn = async (boxes: typeof plain) => {
    const value = (await boxes.read("a"))!.facts.value as string;
    assert(value === value[0].repeat(1.5 * MiB));
    return value[0];
  };
  await fill(plain, "a");

  const seen: string[] = [];
  const watched = intercepted(
    kv,
    async (op) => op === "commit" && seen.push(await letterIn(plain)),
  );
  await fill(durableSystems(watched, { module: box, prefix }), "b");
  assertEquals(seen, ["a", "a", "a", "a"]);

  let reads = 0;
  const overtaken = intercepted(kv, () => ++reads === 3 && fill(plain, "c"));
  assertEquals(await letterIn(durableSystems(overtaken, { module: box, prefix })), "c");
});

for (const end of ["crashes", "fails"]) {
  Deno.test(`the parts of a commit that ${end} halfway are deleted by the next holder`, async () => {
    using kv = await openKv();
    let commits = 0;
    const stop = () => end === "fails" ? Promise.reject(new Error("full")) : new Promise(() => {});
    const broken = intercepted(kv, (op) => op === "commit" && ++commits === 3 && stop());
    const writing = durableSystems(broken, { module: box, ...(await processAt()).options })
      .run("a", ({ facts }) => facts.value = "x".repeat(MiB));
    if (end === "fails") await assertFails(() => writing, "KV_FAILED");
    else await until(() => commits === 3);
    assertEquals((await partsIn(kv)).length, 10);

    const boxes = durableSystems(kv, { module: box, ...(await processAt(1)).options });
    assertEquals(await boxes.read("a"), null);
    await boxes.run("a");
    assertEquals(await keysIn(kv), ["state/a"]);
  });
}

Deno.test("a record of a newer format or version is refused, and stays as it is", async () => {
  using kv = await openKv();
  const boxes = durableSystems(kv, { module: box, prefix, version: 1 });
  const newer = { NEWER_FORMAT: { format: 4 }, NEWER_VERSION: { format: 1, version: 2 } };
  for (const [code, value] of Object.entries(newer)) {
    const { versionstamp } = await kv.set(stateKey, value);
    for (const call of [boxes.run, boxes.read, boxes.delete]) {
      await assertFails(() => call("a"), code);
    }
    assertEquals((await kv.get(stateKey)).versionstamp, versionstamp);
    assertEquals(await keysIn(kv), ["state/a"]);
  }
});

Deno.test("migrate converts an older record; only run stores the result", async () => {
  using kv = await openKv();
  const old = durableSystems(kv, { module: box, prefix });
  await old.run("a", (system) => system.events.add());
  const module = createModule("box", {
    schema: { facts: { total: t.string(), added: t.boolean().default(true) } },
  });
  const next = (migrate?: (facts: Record<string, unknown>, from: number) => object) =>
    durableSystems(kv, { module, prefix, version: 3, migrate });

  await assertFails(() => next().run("a"), "INVALID_FACT", '"migrate"');
  await assertFails(() => next(() => ({ total: 1 })).run("a"), "INVALID_FACT", '"total"');
  await assertFails(() => next(() => JSON.parse("{")).run("a"), "USER_CODE_FAILED", "version 0");
  await assertFails(() => next(() => undefined!).run("a"), "USER_CODE_FAILED", "return the facts");

  const boxes = next(({ count }, from) => Promise.resolve({ total: `${count} from ${from}` }));
  const facts = { total: "1 from 0", added: true };
  assertEquals([(await boxes.read("a"))!.facts, (await old.read("a"))!.facts.count], [facts, 1]);
  await boxes.run("a");
  assertEquals((await boxes.run("a")).facts, facts);
  await assertFails(() => old.run("a"), "NEWER_VERSION");
});

Deno.test("a damaged record is refused, and can be deleted", async () => {
  using kv = await openKv();
  const boxes = durableSystems(kv, { module: box, prefix });
  const head = { format: 1, version: 0, dueAt: null };
  const withBody = (body: string) => ({ ...head, text: `{"disabled":[],${body}}` });
  const damaged: [unknown, string][] = [
    ["someone else's", "INVALID_RECORD"],
    [{ ...head, parts: { generation: "g", count: 2 } }, "INVALID_RECORD"],
    [{ ...head, parts: { generation: "g", count: 1e9 } }, "INVALID_RECORD"],
    [{ ...head, text: '{"facts":' }, "UNREADABLE_TEXT"],
    [withBody('"facts":{},"work":[{"id":"A","state":"pending","key":"?"}]'), "INVALID_RECORD"],
    [withBody('"facts":{"__proto__":{"count":1}},"work":[]'), "INVALID_FACT"],
  ];
  for (const [value, code] of damaged) {
    await kv.set(stateKey, value);
    await kv.set([...prefix, "part", "a", "g", 0], new Uint8Array(1));
    await assertFails(() => boxes.read("a"), code);
    await assertFails(() => boxes.run("a"), code);
    await boxes.delete("a");
    assertEquals(await keysIn(kv), []);
  }
});

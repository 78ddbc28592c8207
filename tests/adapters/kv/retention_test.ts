// What is kept, and for how long: deleteAt, dropped events, and the instances of custom types.
import { assert, assertEquals, assertThrows } from "@std/assert";
import { durableSystems } from "@setpoint/core/kv";
import { flush } from "../../support/clock.ts";
import { through } from "./faults.ts";
import {
  assertFails,
  box,
  desk,
  keysIn,
  noise,
  openKv,
  prefix,
  processAt,
  serving,
} from "./support.ts";
import { refuse, world } from "./world.ts";

const DAY = 86_400_000;
const note = (text: string) => ({ type: "note", text }) as const;

/** An id may go at the time in its `value`. */
function open(answer?: () => unknown) {
  const all = world();
  const { kv, options } = all.process(answer);
  const settings = {
    module: desk,
    ...options,
    tags: () => ["all"],
    deleteAt: (facts: { value: unknown }) => facts.value as number,
  };
  const desks = durableSystems(kv, settings);
  const expire = (id: string, ms: number) =>
    desks.run(id, ({ facts }) => facts.value = all.start + ms);
  return { ...all, desks, settings, expire };
}

Deno.test("resume and serve delete an id at its time, and run does not", async () => {
  const { desks, expire, clock, start, keys } = open();
  await expire("soon", 1000);
  await expire("later", 5000);
  await desks.run("later", ({ facts }) => facts.notes = [noise(2_000_000)]);
  await desks.run("never");
  assertEquals((await desks.resume()).nextDueAt, start + 1000);
  await clock.advance(1000);
  await desks.run("soon");
  assertEquals((await desks.list()).ids, ["later", "never", "soon"]);
  await desks.resume();
  assertEquals((await desks.list()).ids, ["later", "never"]);
  await using _ = serving(desks);
  await clock.advance(4000);
  assertEquals(await keys(), ["state/never", "tag/all/never"]);
});

Deno.test("a backlog of events does not keep serve from what is due", async () => {
  const takeOneSecond = (): Promise<void> =>
    new Promise<void>((resolve) => clock.setTimeout(resolve, 1000));
  const { store, settings, expire, desks, clock } = open(takeOneSecond);
  const sender = durableSystems(store, { ...settings, sendOnly: true });
  await expire("old", 1000);
  for (let n = 0; n < 20; n++) await sender.send(`new${n}`, { type: "start" });
  await using _ = serving(durableSystems(store, { ...settings, concurrency: 1 }));
  await clock.advance(5000);
  assertEquals(await desks.read("old"), null);
  assert((await desks.list({ state: "due" })).ids.length > 10);
});

Deno.test("an id is kept while it has work, failed work or a timed event", async () => {
  let isFailing = true;
  const { desks, expire, clock, start } = open(() => isFailing && refuse());
  for (const id of ["failed", "timed", "work"]) await expire(id, 10);
  await desks.run("failed", (system) => system.events.start({}));
  await desks.run("work", (system) => system.events.start({ at: start + 5000 }));
  await desks.send("timed", note(""), { at: start + 7000 });
  isFailing = false;
  await using _ = serving(desks);
  const idsAfter = async (ms: number) => (await clock.advance(ms), (await desks.list()).ids);
  assertEquals(await idsAfter(4999), ["failed", "timed", "work"]);
  assertEquals(await idsAfter(1000), ["failed", "timed"]);
  assertEquals(await idsAfter(2000), ["failed"]);
  await desks.run("failed", (system) => system.retry());
  assertEquals(await idsAfter(1000), []);
});

for (const at of [undefined, 9e9]) {
  Deno.test(`${at ? "a timed" : "an"} event that comes just before the deletion keeps the id`, async () => {
    const { store, settings, desks, expire } = open();
    await desks.run("a", (system) => system.events.note({ text: "old" }));
    await expire("a", 0);
    const sender = durableSystems(store, { ...settings, sendOnly: true });
    let commits = 0;
    // The first commit takes the lease, and the second would delete the record.
    const raced = through(store, async (apply) => {
      if (++commits === 2) await sender.send("a", note("new"), { at });
      return apply();
    });
    await durableSystems(raced, settings).resume();
    await flush();
    assertEquals((await desks.read("a"))!.facts.notes, at ? ["old"] : ["old", "new"]);
  });
}

Deno.test("a deleteAt that gives no time is refused by name, and stores nothing", async () => {
  const { desks, store, settings, keys } = open();
  for (const value of ["tomorrow", NaN, true]) {
    const call = () => desks.run("a", ({ facts }) => facts.value = value);
    await assertFails(call, "USER_CODE_FAILED", '"deleteAt"');
  }
  const awaiting = durableSystems(store, {
    ...settings,
    deleteAt: () => Promise.resolve(1) as never,
  });
  await assertFails(() => awaiting.run("a"), "USER_CODE_FAILED", "not a promise");
  assertThrows(
    () => durableSystems(store, { ...settings, deleteAt: 5 as never }),
    Error,
    '"deleteAt"',
  );
  assertEquals(await keys(), []);
});

Deno.test("a dropped event is kept for a week, with its error and its time", async () => {
  const { store, settings, clock, start } = open();
  const desks = durableSystems(store, { ...settings, deleteAt: undefined });
  await desks.send("a", note("throw"));
  await desks.send("b", note("fine"));
  await clock.advance(DAY);
  await desks.send("a", note("unstorable"));
  await clock.advance(1000);
  const summary = async () =>
    (await desks.dropped("a")).map((
      { event, error, at },
    ) => [event, Object(error).code, at - start]);
  const second = [note("unstorable"), "NOT_SERIALIZABLE", DAY];
  assertEquals(await summary(), [[note("throw"), "USER_CODE_FAILED", 0], second]);
  assert((await desks.dropped("a"))[0].error.message.endsWith("refused"));
  assertEquals([await desks.list({ state: "dropped" }), await desks.dropped("b")], [
    { ids: ["a"] },
    [],
  ]);
  await clock.advance(6 * DAY);
  assertEquals(await summary(), [second]);
  await clock.advance(DAY);
  assertEquals([await summary(), await desks.list({ state: "dropped" })], [[], { ids: [] }]);
});

Deno.test("many of the largest dropped events fit Deno KV's limits, and delete takes them", async () => {
  using kv = await openKv();
  const { options, errors } = await processAt();
  const id = "i".repeat(489);
  const tags = ({ notes }: { notes: string[] }) =>
    Array.from({ length: 32 }, (_, n) => `${notes.length}:${n}`.padEnd(128));
  const desks = durableSystems(kv, { module: desk, ...options, tags, sendOnly: true });
  const events = Array.from(
    { length: 14 },
    (_, n) => ({ ...note("throw"), n, more: noise(65_000) }),
  );
  for (let n = 0; n < 28; n++) await desks.send(id, note(noise(22_000)));
  for (const event of events) await desks.send(id, event);
  await desks.resume();
  assertEquals([(await desks.dropped(id)).map(({ event }) => event), errors.length], [events, 14]);
  await desks.delete(id);
  assertEquals((await keysIn(kv)).filter((key) => !key.startsWith("sent/")), []);
});

class Money {
  constructor(readonly cents: number) {}
}
const types = {
  Money: {
    is: (value: unknown) => value instanceof Money,
    encode: ({ cents }: Money) => cents,
    decode: (cents: number) => new Money(cents),
  },
};

Deno.test("types stores a class in facts and events, and code without it refuses and keeps them", async () => {
  const { store, process } = world();
  const { options } = process();
  const module = {
    ...box,
    events: { set: (facts: { value: unknown }, e: { to: Money }) => facts.value = e.to },
  } as never as typeof box;
  const typed = durableSystems(store, { module, ...options, types, sendOnly: true });
  const untyped = durableSystems(store, { module, ...options });
  await typed.send("a", { type: "set", to: new Money(5) } as never);
  await untyped.run("a");
  const [{ event, error }] = await typed.dropped("a");
  assert(
    error.message.includes('"Money"') && typeof (await untyped.dropped("a"))[0].event === "string",
  );
  await typed.send("a", event as never);
  assertEquals((await typed.run("a")).facts.value, new Money(5));
  await assertFails(() => untyped.run("a"), "UNREADABLE_TEXT", "Money");
  assertEquals((await typed.read("a"))!.facts.value, new Money(5));
  assertThrows(
    () => durableSystems(store, { module, prefix, types: { Money } as never }),
    Error,
    "Money",
  );
});

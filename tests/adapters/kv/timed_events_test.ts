// send(id, event, { at })
import { assertEquals } from "@std/assert";
import { durableSystems } from "@setpoint/core/kv";
import { flush } from "../../support/clock.ts";
import { assertFails, desk, serving } from "./support.ts";
import { world } from "./world.ts";

const note = (text: string) => ({ type: "note", text }) as const;

function open(more = {}) {
  const all = world();
  const { kv, options } = all.process();
  const desks = durableSystems(kv, { module: desk, ...options, ...more });
  return { ...all, desks, notes: async () => (await desks.read("a"))?.facts.notes };
}

Deno.test("serve applies a timed event at its time, and it holds up no other", async () => {
  const { desks, clock, start, notes, keys } = open();
  await using _ = serving(desks);
  await desks.send("a", note("third"), { at: new Date(start + 9000) });
  await desks.send("a", note("first"), { at: start + 5000 });
  await desks.send("a", note("second"), { at: start + 5000 });
  await desks.send("a", note("now"));
  await desks.send("a", note("past"), { at: 0 });
  await clock.advance(4999);
  assertEquals([await notes(), await desks.list({ state: "due" })], [["now", "past"], { ids: [] }]);
  await clock.advance(1);
  assertEquals(await notes(), ["now", "past", "first", "second"]);
  await clock.advance(4000);
  assertEquals([(await notes())!.at(-1), await keys()], ["third", ["state/a"]]);
});

Deno.test("resume gives a timed event's time, and applies however many have come", async () => {
  const { desks, clock, start, notes } = open();
  const texts = Array.from({ length: 50 }, (_, n) => `${n}`);
  for (const text of texts.toReversed()) {
    await desks.send("a", note(text), { at: start + 10 + +text });
  }
  assertEquals(await desks.resume(), { resumed: [], failed: [], nextDueAt: start + 10 });
  await clock.advance(49);
  assertEquals(await desks.resume(), { resumed: ["a"], failed: [], nextDueAt: start + 50 });
  assertEquals(await notes(), texts.slice(0, 40));
});

Deno.test("a run, and a later event, come after a timed event whose time has come", async () => {
  const { desks, clock, start, notes } = open();
  await desks.send("a", note("1"), { at: start + 10 });
  await desks.send("a", note("2"), { at: start + 20 });
  await clock.advance(10);
  assertEquals((await desks.run("a")).facts.notes, ["1"]);
  await clock.advance(10);
  await desks.send("a", note("3"));
  await flush();
  assertEquals(await notes(), ["1", "2", "3"]);
});

Deno.test("a timed event cancels running work, though every slot is taken", async () => {
  const { desks, clock, start, server } = open({ concurrency: 1 });
  await using _ = serving(desks);
  for (const id of ["a", "b", "c"]) await desks.send(id, { type: "start" });
  await desks.send("a", { type: "cancel" }, { at: start + 3000 });
  await clock.advance(3000);
  assertEquals([server.calls[0].signal!.aborted, server.calls.length], [true, 2]);
});

Deno.test("a timed cancel that was due before the work goes first, however late both are seen", async () => {
  for (const [cancelAfter, calls] of [[1000, 0], [3000, 1]]) {
    const { desks, clock, start, server } = open();
    await desks.run("a", (system) => system.events.start({ at: start + 2000 }));
    await desks.send("a", { type: "cancel" }, { at: start + cancelAfter });
    await clock.advance(60_000);
    await desks.resume();
    assertEquals(server.calls.length, calls);
  }
});

Deno.test("a key keeps a timed event from being stored twice, and delete takes timed events", async () => {
  const { desks, clock, start, notes, keys } = open();
  for (const text of ["once", "twice"]) {
    await desks.send("a", note(text), { at: start + 5, key: "k" });
  }
  for (let n = 0; n < 20; n++) await desks.send("b", note(""), { at: start + 5 });
  await desks.delete("b");
  await clock.advance(5);
  await desks.resume();
  assertEquals([await notes(), await keys()], [["once"], ["state/a"]]);
});

Deno.test("a timed event from newer code waits for that code", async () => {
  const { desks, clock, start, process } = open();
  const { kv, options } = process();
  const next = durableSystems(kv, { module: desk, ...options, version: 1 });
  await next.send("a", note("new"), { at: start + 5 });
  await clock.advance(5);
  assertEquals(Object((await desks.resume()).failed[0].error).code, "NEWER_VERSION");
  assertEquals((await next.run("a")).facts.notes, ["new"]);
});

Deno.test("an id takes 1,000 timed events", async () => {
  const { desks, start } = open();
  for (let n = 0; n < 1000; n++) await desks.send("a", note(""), { at: start + 1 });
  await assertFails(() => desks.send("a", note(""), { at: start + 1 }), "INBOX_FULL", '"at"');
});

Deno.test("an at that is no time, or a client with no Postgres, is refused and stores nothing", async () => {
  const { desks, store } = open();
  for (const at of [NaN, Infinity, "2030-01-01", null, new Date(NaN), 5n, {}] as never[]) {
    await assertFails(() => desks.send("a", note(""), { at }), "INVALID_OPTION", '"at"');
  }
  const at = new Date("soon");
  await assertFails(() => desks.send("a", note(""), { at }), "INVALID_OPTION", "an invalid Date");
  await assertFails(() => desks.send("a", note(""), { client: {} }), "INVALID_OPTION", '"client"');
  assertEquals(store.calls, 0);
});

// What has to be the same on every store and driver. It also runs in Bun, so it uses no API of Deno.
import { assert, assertEquals } from "@std/assert";
import {
  durableSystems,
  type KvStore,
  type ListOptions,
  publishSnapshot,
  readSnapshot,
} from "@setpoint/core/kv";
import {
  assertFails,
  atRest,
  box,
  desk,
  keysOf,
  noise,
  order,
  prefix,
  processAt,
  realProcess,
  serving,
  until,
} from "./support.ts";

const note = (text: string) => ({ type: "note", text }) as const;

/** Each test is given an empty store. */
export const storeSuite: Record<string, (store: KvStore) => Promise<void>> = {
  async "state of any size comes back, and delete leaves no key"(store) {
    const boxes = durableSystems(store, { module: box, prefix });
    for (const value of [new Map([["\0é😀\ud800", 2n ** 70n]]), "世".repeat(400_000), "small"]) {
      await boxes.run("a", ({ facts }) => facts.value = value);
      assertEquals((await boxes.read("a"))!.facts.value, value);
    }
    assertEquals(await keysOf(store), ["state/a"]);
    await boxes.delete("a");
    assertEquals([await boxes.read("a"), await keysOf(store)], [null, []]);
  },

  async "ids and tags are data, whatever they hold"(store) {
    const ids = [
      "\0",
      "'; DROP TABLE test_1; --",
      "A",
      "a",
      "a\0",
      "a\0b",
      "a/b",
      '{"\\x00"}',
      "\ufeffa",
      "😀",
    ];
    const boxes = durableSystems(store, { module: box, prefix, tags: (f) => [f.value as string] });
    for (const id of ids) await boxes.run(id, ({ facts }) => facts.value = id);
    const listed = [];
    for (let cursor, isFirst = true; isFirst || cursor; isFirst = false) {
      const page = await boxes.list({ limit: 1, cursor });
      listed.push(...page.ids);
      cursor = page.cursor;
    }
    assertEquals(listed, ids);
    for (const tag of ids) assertEquals(await boxes.list({ tag }), { ids: [tag] });
  },

  async "a prefix may have parts of every kind, and sees nothing of its neighbours"(store) {
    const prefixes = [["p"], ["p\0"], [1], [-1.5], [1n], [true], [false], [
      new Uint8Array([0, 255]),
    ]];
    const all = prefixes.map((prefix) => durableSystems(store, { module: box, prefix }));
    for (const [n, boxes] of all.entries()) await boxes.run(`${n}`);
    for (const [n, boxes] of all.entries()) assertEquals((await boxes.list()).ids, [`${n}`]);
  },

  async "processes that make and write one id at once lose no update"(store) {
    const all = [1, 2, 3, 4].map(() => durableSystems(store, { module: box, prefix }));
    await Promise.all(
      all.flatMap((boxes) => [1, 2, 3].map(() => boxes.run("a", (s) => s.events.add()))),
    );
    assertEquals((await all[0].read("a"))!.facts.count, 12);
  },

  async "what a crash left is finished under its key"(store) {
    const first = await processAt();
    durableSystems(store, { module: order, ...first.options }).run("a", (s) => s.events.pay());
    const { input } = await first.asked();
    const { options, asked } = await processAt(1);
    const resuming = durableSystems(store, { module: order, ...options }).resume();
    for (const n of [0, 1]) await (await asked(n)).reply();
    assertEquals([await resuming, (await asked()).input], [{ resumed: ["a"], failed: [] }, input]);
  },

  async "events from several senders apply once each, and each sender's in order"(store) {
    const { options, errors } = await realProcess();
    const senders = [0, 1, 2].map(() => durableSystems(store, { module: desk, ...options }));
    const textsOf = (sender: number) => Array.from({ length: 15 }, (_, n) => `${sender}:${n}`);
    await Promise.all(senders.flatMap(({ send }, n) => [
      ...textsOf(n).map((text) => send("a", note(text))),
      send("a", note("once"), { key: "k" }),
    ]));
    await atRest(store);
    const { notes } = (await senders[0].read("a"))!.facts;
    for (const n of senders.keys()) {
      assertEquals(notes.filter((text) => text[0] === `${n}`), textsOf(n));
    }
    assertEquals([notes.length, await keysOf(store), errors], [46, ["state/a"], []]);
  },

  async "an event cancels work that another process has in flight, and a watch sees it"(store) {
    const { options, asked, errors } = await realProcess();
    const [here, there] = [1, 2].map(() => durableSystems(store, { module: desk, ...options }));
    let seen: string | undefined;
    const stop = here.watch("a", (state) => seen = state?.facts.job);
    const running = there.run("a", (system) => system.events.start({}));
    const { signal } = await asked();
    await here.send("a", { type: "cancel" });
    assertEquals([(await running).facts.job, signal!.aborted], ["cancelled", true]);
    await until(() => seen === "cancelled");
    stop();
    assertEquals([await keysOf(store), errors], [["state/a"], []]);
  },

  async "servers run each id when its time comes, once"(store) {
    const { options, errors } = await realProcess();
    const calls: number[] = [];
    const services = { call: () => Promise.resolve(void calls.push(Date.now())) };
    const [one, two] = [1, 2].map(() =>
      durableSystems(store, { module: desk, ...options, services })
    );
    const at = Date.now() + 200;
    for (let n = 0; n < 20; n++) await one.run(`${n}`, (system) => system.events.start({ at }));
    await using _one = serving(one), _two = serving(two);
    await until(async () => (await keysOf(store)).every((key) => key.startsWith("state/")));
    assertEquals([calls.length, calls.filter((time) => time < at), errors], [20, [], []]);
  },

  async "list finds ids by tag and by state, a page at a time"(store) {
    const { options, clock } = await processAt();
    const call = (what: string) => what === "bad" ? Promise.reject(Error(what)) : Promise.resolve();
    const desks = durableSystems(store, {
      module: desk,
      ...options,
      services: { call },
      tags: (facts, derive) => [facts.job, derive.count > 1 && "busy"],
    });
    const start = (id: string, ms: number, ...notes: string[]) =>
      desks.run(
        id,
        ({ facts }) => Object.assign(facts, { notes, job: "wanted", at: clock.now() + ms }),
      );
    await start("done", 0);
    await start("f1", 0, "bad");
    await start("f2", 0, "bad", "more");
    for (const [id, ms] of [["t1", 20], ["t2", 10], ["t3", 900]] as const) await start(id, ms);
    await clock.advance(20);
    const all = async (filter: ListOptions): Promise<string[]> => {
      const { ids, cursor } = await desks.list({ limit: 2, ...filter });
      assert(cursor ? ids.length === 2 : ids.length > 0 || !filter.cursor);
      return cursor ? [...ids, ...await all({ ...filter, cursor })] : ids;
    };

    assertEquals(await all({}), ["done", "f1", "f2", "t1", "t2", "t3"]);
    assertEquals(await all({ tag: "wanted" }), ["f1", "f2", "t1", "t2", "t3"]);
    assertEquals(await all({ state: "failed" }), ["f1", "f2"]);
    assertEquals(await all({ state: "failed", tag: "busy" }), ["f2"]);
    assertEquals(await all({ state: "due" }), ["t2", "t1"]);
    assertEquals((await desks.resume()).nextDueAt, clock.now() + 880);
    await desks.run("f1", ({ facts, retry }) => (facts.notes = [], retry()));
    await desks.delete("f2");
    assertEquals([await all({ state: "failed" }), await all({ tag: "busy" })], [[], []]);
    assertEquals(await all({ tag: "done" }), ["done", "f1", "t1", "t2"]);
  },

  async "the largest commit fits in one operation"(store) {
    const { options, errors } = await realProcess();
    const id = "i".repeat(489);
    const tags = ({ notes }: { notes: string[] }) =>
      Array.from({ length: 32 }, (_, n) => `${notes.length}:${n}`.padEnd(128));
    const desks = durableSystems(store, { module: desk, ...options, tags });
    await desks.run(id, async ({ facts }) => {
      facts.value = "x".repeat(20 * 2 ** 16 - 2000);
      for (let n = 0; n < 40; n++) await desks.send(id, note(""));
    });
    await atRest(store);
    assertEquals([(await desks.read(id))!.derived.count, errors], [40, []]);
    await assertFails(() => desks.run(`${id}i`), "INVALID_ID");
    await desks.delete(id);
    assertEquals(await keysOf(store), []);
  },

  async "a published snapshot comes back"(store) {
    const snapshot = {
      data: { plan: "pro" },
      version: "1",
      createdAt: 0,
      expiresAt: Date.now() + 1e6,
    };
    await publishSnapshot(store, ["plan"], snapshot);
    assertEquals(await readSnapshot(store, ["plan"]), snapshot);
  },

  async "a large record that is changed in part comes back"(store) {
    const desks = durableSystems(store, { module: desk, ...(await realProcess()).options });
    const notes = [noise(100_000), "é", noise(3000), "😀"];
    for (const text of notes) await desks.run("a", (system) => system.events.note({ text }));
    assertEquals((await desks.read("a"))!.facts.notes, notes);
    await desks.delete("a");
    assertEquals(await keysOf(store), []);
  },

  async "a timed event is applied, a dropped one is kept, and an expired id goes"(store) {
    const { options, clock } = await processAt();
    const deleteAt = ({ notes }: { notes: string[] }) => notes.includes("end") && clock.now();
    const desks = durableSystems(store, { module: desk, ...options, deleteAt, sendOnly: true });
    await desks.send("a", note("end"), { at: clock.now() + 10.5 });
    await desks.send("a", note("throw"));
    assertEquals((await desks.resume()).nextDueAt, clock.now() + 10.5);
    assertEquals((await desks.dropped("a")).map(({ event }) => event), [note("throw")]);
    assertEquals(await desks.list({ state: "dropped" }), { ids: ["a"] });
    await clock.advance(11);
    await desks.resume();
    assertEquals(await keysOf(store), []);
  },

  async "a limit holds between processes"(store) {
    const { options, errors } = await realProcess();
    let running = 0, peak = 0;
    const call = async () => {
      peak = Math.max(peak, ++running);
      await new Promise((resolve) => setTimeout(resolve, 20));
      running--;
    };
    const limits = { work: { concurrency: 1 } };
    const all = [1, 2].map(() =>
      durableSystems(store, { module: desk, ...options, services: { call }, limits })
    );
    const states = await Promise.all(
      [0, 1, 2, 3].map((n) => all[n % 2].run(`${n}`, (system) => system.events.start({}))),
    );
    assertEquals([states.map(({ facts }) => facts.job), peak, errors], [
      Array(4).fill("done"),
      1,
      [],
    ]);
  },
};

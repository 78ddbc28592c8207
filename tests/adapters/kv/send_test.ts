import { assertEquals, assertRejects } from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import {
  assertFails,
  atRest,
  box,
  desk,
  keysIn,
  keysOf,
  openKv,
  order,
  prefix,
  processAt,
  realProcess,
  until,
} from "./support.ts";

const note = (text: string) => ({ type: "note", text }) as const;

/** Stores events as a sender does that ends before it can visit. */
async function leave(kv: Deno.Kv, events: object[], version = 0) {
  await kv.set([...prefix, "inbox", "a"], { format: 2, version, next: events.length });
  for (const [n, event] of events.entries()) {
    await kv.set([...prefix, "message", "a", n], new TextEncoder().encode(JSON.stringify(event)));
  }
}

Deno.test("with no holder, the sender visits, and the work that the event wants is done", async () => {
  using kv = await openKv();
  const { options, asked, clock } = await processAt();
  const desks = durableSystems(kv, { module: desk, ...options });
  await desks.send("a", { type: "start" });
  await (await asked()).reply();
  await atRest(kv);
  assertEquals([(await desks.read("a"))!.facts.job, await keysOf(kv)], ["done", ["state/a"]]);
  await until(() => clock.waits.length === 0);
});

Deno.test("a holder that is told nothing finds an event within a second, and its run's result never lands", async () => {
  using kv = await openKv();
  const { options, asked, clock } = await processAt();
  const deaf = Object.assign(Object.create(null), {
    getMany: kv.getMany.bind(kv),
    list: kv.list.bind(kv),
    atomic: kv.atomic.bind(kv),
    watch: () => new ReadableStream(),
  });
  const running = durableSystems(deaf, { module: desk, ...options })
    .run("a", (system) => system.events.start({}));
  const work = await asked();
  await clock.advance(100);
  await durableSystems(kv, { module: desk, ...(await processAt()).options })
    .send("a", { type: "cancel" });
  await clock.advance(250);
  await until(() => work.signal!.aborted);
  await work.reply();
  assertEquals((await running).facts.job, "cancelled");
});

Deno.test("events that wait come before a callback, and are kept if it throws", async () => {
  using kv = await openKv();
  const desks = durableSystems(kv, { module: desk, ...(await processAt()).options });
  const texts = Array.from({ length: 70 }, (_, n) => `${n}`);
  await leave(kv, texts.map(note));
  assertEquals((await desks.list({ state: "due" })).ids, ["a"]);
  const seen = await desks.run("a", ({ facts }) => Promise.reject(facts.notes)).catch((e) => e);
  assertEquals([seen, (await desks.run("a")).facts.notes], [texts, texts]);
  assertEquals(await keysIn(kv), ["state/a"]);
});

Deno.test("no event comes in the middle of a callback, unless that waits for the system", async () => {
  using kv = await openKv();
  const desks = durableSystems(kv, { module: desk, ...(await realProcess()).options });
  const { facts } = await desks.run("a", async (system) => {
    await desks.send("a", note("sent"));
    await desks.list();
    system.events.note({ text: "own" });
    await system.when((f) => f.notes.length === 2);
    system.events.note({ text: "last" });
  });
  assertEquals(facts.notes, ["own", "sent", "last"]);
  await atRest(kv);
});

Deno.test("an event that is sent after a crash finds the claim that it would have found without", async () => {
  using kv = await openKv();
  const first = await processAt();
  durableSystems(kv, { module: order, ...first.options }).run("a", (system) => system.events.pay());
  const { input } = await first.asked();

  const { options, asked } = await processAt(1);
  const orders = durableSystems(kv, { module: order, ...options });
  await orders.send("a", { type: "cancel" });
  await until(async () => !(await keysIn(kv)).includes("message/a/0"));
  for (const n of [0, 1]) await (await asked(n)).reply();
  await atRest(kv);
  assertEquals([(await asked()).input, (await orders.read("a"))!.facts.status], [input, "paid"]);
});

Deno.test("a key is remembered for a day, for each id", async () => {
  using kv = await openKv();
  const { options, clock } = await processAt();
  const desks = durableSystems(kv, { module: desk, ...options });
  for (
    const [ms, id, text] of [[0, "a", "1"], [0, "b", "2"], [86_399_999, "a", "3"], [
      1,
      "a",
      "4",
    ]] as const
  ) {
    await clock.advance(ms);
    await desks.send(id, note(text), { key: "k" });
    await atRest(kv);
    await until(() => clock.waits.length === 0);
  }
  assertEquals((await desks.read("a"))!.facts.notes, ["1", "4"]);
  assertEquals((await desks.read("b"))!.facts.notes, ["2"]);
});

Deno.test("an event that throws, or whose effect cannot be stored, is reported and dropped alone", async () => {
  for (const [text, code] of [["throw", "USER_CODE_FAILED"], ["unstorable", "NOT_SERIALIZABLE"]]) {
    using kv = await openKv();
    const { options, errors } = await realProcess();
    const desks = durableSystems(kv, { module: desk, ...options });
    await leave(kv, [note("1"), note(text), note("2")]);
    await desks.send("a", note("3"));
    await atRest(kv);
    assertEquals((await desks.read("a"))!.facts.notes, ["1", "2", "3"]);
    assertEquals([errors.map(({ code }) => code), await keysOf(kv)], [[code], ["state/a"]]);
  }
});

Deno.test("events from newer code wait for that code", async () => {
  using kv = await openKv();
  const { options } = await processAt();
  await leave(kv, [note("new")], 1);
  const old = durableSystems(kv, { module: desk, ...options });
  assertEquals((await old.run("a")).facts.notes, []);
  assertEquals((await old.resume()).failed.map(({ error }) => Object(error).code), [
    "NEWER_VERSION",
  ]);
  const next = durableSystems(kv, { module: desk, ...options, version: 1 });
  assertEquals([(await next.resume()).resumed, (await next.read("a"))!.facts.notes], [["a"], [
    "new",
  ]]);
  await assertFails(() => old.send("a", note("old")), "NEWER_VERSION");
});

Deno.test("delete takes the events that wait with it", async () => {
  using kv = await openKv();
  const desks = durableSystems(kv, { module: desk, ...(await processAt()).options });
  await leave(kv, Array.from({ length: 70 }, () => note("")));
  await desks.delete("a");
  assertEquals(await keysIn(kv), []);
});

Deno.test("an event goes to the module that it names, or to all that handle it", async () => {
  using kv = await openKv();
  const boxes = durableSystems(kv, { modules: { one: box, two: box }, prefix });
  await boxes.send("a", { type: "one.add" });
  await boxes.send("a", { type: "add" });
  await atRest(kv);
  const { facts } = (await boxes.read("a"))!;
  assertEquals([facts.one.count, facts.two.count], [2, 1]);
});

Deno.test("a bad event or key is refused by name, and stores nothing", async () => {
  using kv = await openKv();
  const { send } = durableSystems(kv, { module: desk, ...(await processAt()).options });
  // @ts-expect-error: there is no such event.
  await assertFails(() => send("a", { type: "nope" }), "NO_HANDLER", '"nope"');
  // @ts-expect-error: the text is a string.
  await assertFails(() => send("a", { type: "note", text: 1 }), "INVALID_EVENT", "text");
  for (const event of ["cancel", null, {}] as never[]) {
    await assertFails(() => send("a", event), "INVALID_EVENT", "{ type:");
  }
  await assertFails(() => send("a", { type: "cancel", send }), "NOT_SERIALIZABLE", "send");
  await assertFails(() => send("a", note("世".repeat(22_000))), "KV_TOO_LARGE", "64 KiB");
  await assertFails(() => send("", note("")), "INVALID_ID");
  for (const key of ["", 7, "\ud800", "k".repeat(501)] as string[]) {
    await assertFails(() => send("a", note(""), { key }), "INVALID_OPTION", '"key"');
  }
  await assertFails(() => send("a", note(""), "key" as never), "INVALID_OPTION", "{ key }");
  assertEquals(await keysIn(kv), []);
});

Deno.test("an inbox takes 1,000 events, and more as they are applied", async () => {
  using kv = await openKv();
  const boxes = durableSystems(kv, { module: box, prefix });
  await leave(kv, []);
  await boxes.run("a", async () => {
    await Promise.all(Array.from({ length: 1000 }, () => boxes.send("a", { type: "add" })));
    await assertFails(() => boxes.send("a", { type: "add" }), "INBOX_FULL", "1000");
  });
  await atRest(kv);
  await boxes.send("a", { type: "add" });
  await atRest(kv);
  assertEquals((await boxes.read("a"))!.facts.count, 1001);
});

Deno.test("tags are those of the stored facts, without a claim", async () => {
  using kv = await openKv();
  const { options, asked } = await processAt();
  const module = createModule("both", {
    schema: { facts: { step: t.string().default("due"), n: t.number().default(0) } },
    events: { bump: (facts) => void facts.n++ },
    constraints: { done: { when: (f) => f.step === "due", require: { type: "GO" } } },
    resolvers: {
      go: {
        requirement: "GO",
        async resolve(_, { facts }) {
          facts.step = "going";
          await options.services.call("go", "");
          facts.step = "gone";
        },
      },
    },
  });
  const systems = durableSystems(kv, { module, ...options, tags: (f) => [f.step, `n=${f.n}`] });
  const tags = async () => (await keysIn(kv)).filter((key) => key.startsWith("tag/"));
  const running = systems.run("a");
  await asked();
  await systems.send("a", { type: "bump" });
  await until(async () => (await systems.read("a"))!.facts.n === 1);
  assertEquals(await tags(), ["tag/due/a", "tag/n=1/a"]);
  await (await asked()).reply();
  await running;
  assertEquals(await tags(), ["tag/gone/a", "tag/n=1/a"]);
});

Deno.test("bad tags and bad listings are refused by name, and store nothing", async () => {
  using kv = await openKv();
  const boxes = durableSystems(kv, {
    module: box,
    prefix,
    tags: (f) => (f.value as string[]).slice(),
  });
  const tag = (value: unknown) => () => boxes.run("a", ({ facts }) => facts.value = value);
  await assertFails(tag(null), "USER_CODE_FAILED", "Cannot tag");
  await assertFails(tag("text"), "INVALID_TAG", "a list");
  for (const bad of [7, "", "\ud800", "é".repeat(65)]) {
    await assertFails(tag([bad]), "INVALID_TAG", "128 bytes");
  }
  await assertFails(tag(Array.from({ length: 33 }, (_, n) => `${n}`)), "INVALID_TAG", "33 tags");
  assertEquals(await keysIn(kv), []);

  for (const id of ["a", "b"]) await boxes.run(id, ({ facts }) => facts.value = ["x"]);
  const { cursor } = await boxes.list({ tag: "x", limit: 1 });
  const bad: [object, string][] = [
    [{ state: "done" }, '"state"'],
    ...[0, 1.5, 1001, "5"].map((limit): [object, string] => [{ limit }, '"limit"']),
    ...["", "?", 7, btoa("[]"), cursor!.slice(1), cursor!.slice(0, -2)]
      .map((cursor): [object, string] => [{ tag: "x", cursor }, '"cursor"']),
    [{ tag: "y", cursor }, '"cursor"'],
    [{ cursor }, '"cursor"'],
  ];
  for (const [filter, name] of bad) {
    await assertFails(() => boxes.list(filter), "INVALID_OPTION", name);
  }
  await assertFails(() => boxes.list({ tag: "" }), "INVALID_TAG");
  await assertRejects(() => boxes.list("x" as never), Error, "{ tag }");
});

Deno.test("an event is not dropped for what a callback did beside it", async () => {
  using kv = await openKv();
  const { options } = await realProcess();
  const desks = durableSystems(kv, { module: desk, ...options });
  await assertFails(() =>
    desks.run("a", async (system) => {
      await desks.send("a", note("innocent"));
      await desks.list();
      system.facts.value = desks;
      await system.settle();
    }), "NOT_SERIALIZABLE");
  await atRest(kv);
  assertEquals((await desks.read("a"))!.facts.notes, ["innocent"]);
});

Deno.test("events are not dropped for tags that failed before them", async () => {
  for (const isNew of [true, false]) {
    using kv = await openKv();
    const { options } = await realProcess();
    const sound = durableSystems(kv, { module: desk, ...options });
    if (!isNew) await sound.run("a");
    await leave(kv, [note("1"), note("2")]);
    const tags = () => [""];
    await assertFails(
      () => durableSystems(kv, { module: desk, ...options, tags }).run("a"),
      "INVALID_TAG",
    );
    assertEquals((await sound.run("a")).facts.notes, ["1", "2"]);
  }
});

Deno.test("after an event has mended the state, one that spoils it is dropped alone", async () => {
  using kv = await openKv();
  const { options, errors } = await realProcess();
  const desks = durableSystems(kv, { module: desk, ...options, tags: (f) => [f.notes[0].trim()] });
  await leave(kv, [note("1"), note("unstorable")]);
  await desks.send("a", note("2"));
  await atRest(kv);
  assertEquals([(await desks.read("a"))!.facts.notes, errors.length], [["1", "2"], 1]);
});

// Queries and mutations in a durable system.
import { assertEquals, assertRejects } from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import { mutation, pagedQuery, query } from "@setpoint/core/query";
import { flush } from "../../support/clock.ts";
import { LEASE, services } from "./support.ts";
import { peek, refuse, world } from "./world.ts";

const KEEP = 60_000;
const DELAY = 20_000;

const module = createModule("shop", {
  schema: {
    facts: {
      price: query(
        async (id: number, c) => (await c.services.call(`load ${id}`, "none"), id * 10),
        { keepMs: KEEP, retry: { attempts: 1 } },
      ),
      feed: pagedQuery((_: string, from: number = 0) => from, { next: (page) => page + 1 }),
      save: mutation(
        async (name: string, c) => (await c.services.call(name, c.idempotencyKey), name),
        { queue: () => "all", retry: { attempts: 2, initialDelay: DELAY } },
      ),
      openId: t.number().default(0),
      total: t.number().default(0),
    },
    services,
  },
  events: { save: (facts, { name }: { name: string }) => void facts.save.send(name) },
  constraints: {
    priced: {
      when: (f) => f.openId > 0 && (f.price.get(f.openId).data ?? 0) > f.total,
      require: (f) => ({ type: "TOTAL", total: f.price.get(f.openId).data }),
    },
  },
  resolvers: { total: { requirement: "TOTAL", resolve: (r, { facts }) => facts.total = r.total } },
});

const accept = () => {};

function shop() {
  const all = world();
  const open = (answer?: () => unknown) => {
    const { kv, options, kill } = all.process(answer);
    return { ...durableSystems(kv, { module, ...options, holdMs: 1000, maxCrashes: 2 }), kill };
  };
  /** Kills a process in its call, and lets its lease run out. */
  const crash = async ({ kill }: { kill(): void }) => {
    await flush();
    kill();
    await all.clock.advance(LEASE);
  };
  return { ...all, open, crash };
}

Deno.test("a callback may wait for a load, a page and a call, and the state has their Maps", async () => {
  const { open } = shop();
  const got: unknown[] = [];
  const { run, read } = open(accept);
  const state = await peek(run("a", async ({ facts }) => {
    got.push(await facts.price.load(1), await facts.feed.load("news"));
    await facts.feed.more("news");
    facts.save.send("first");
    got.push(await facts.save.send("second"));
  }));
  assertEquals([got, state], [[10, [0], "second"], await read("a")]);
  const { facts } = (await read("a"))!;
  assertEquals([facts.feed.get("news")?.data, facts.save.size], [[0, 1], 0]);
});

Deno.test("a callback may use definitions that no module lists, and a named one's rows are kept", async () => {
  let loads = 0;
  const rate = query((_currency: string) => Promise.resolve(++loads), { name: "rate" });
  const log = mutation((text: string) => Promise.resolve(text));
  const { open, keys } = shop();
  const got: unknown[] = [];
  for (const isUsed of [true, false, true]) {
    await open(accept).run("a", async (system) => {
      system.facts.total++;
      if (isUsed) got.push(await system.use(rate).load("EUR"), await system.use(log).send("sent"));
    });
  }
  assertEquals([got, await keys()], [[1, "sent", 1, "sent"], ["state/a"]]);
});

Deno.test("a callback gets the error of what it waits for, and a call that it only began is undone", async () => {
  const { open, calls, keys } = shop();
  const { run } = open(refuse);
  await assertRejects(() =>
    run("a", async ({ facts }) => {
      facts.save.send("never");
      await flush();
      throw new Error("changed my mind");
    })
  );
  assertEquals([calls(), await keys()], [[], []]);
  await assertRejects(() => run("a", ({ facts }) => facts.price.load(1)), Error, "503");
});

Deno.test("a load that a constraint follows is finished after a crash", async () => {
  const { open, crash, calls, keys } = shop();
  const first = open();
  first.run("a", ({ facts }) => facts.openId = 1);
  await crash(first);
  const next = open(accept);
  await next.resume();
  assertEquals([(await next.read("a"))!.facts.total, calls().length], [10, 2]);
  assertEquals(await keys(), ["state/a"]);
});

Deno.test("an entry that nobody follows goes once its answer is keepMs old", async () => {
  const { open, clock } = shop();
  const { run } = open(accept);
  await run("a", ({ facts }) => (facts.openId = 1, facts.price.load(2)));
  await clock.advance(KEEP - 1);
  assertEquals([...(await run("a")).facts.price.keys()].sort(), [1, 2]);
  await clock.advance(2 * KEEP);
  assertEquals([...(await run("a")).facts.price.keys()], [1]);
});

Deno.test("calls keep their keys, their order and their attempts over crashes and long waits", async () => {
  const { open, crash, clock, calls, keyCount, keys } = shop();
  const first = open();
  for (const name of ["one", "two"]) await first.send("a", { type: "save", name });
  await crash(first);
  await open(refuse).resume();
  await clock.advance(DELAY);
  await open(accept).resume();
  const end = LEASE + DELAY;
  assertEquals(calls(), ["one@0", `one@${LEASE}`, `one@${end}`, `two@${end}`]);
  assertEquals([keyCount(), await keys()], [2, ["state/a"]]);
});

for (const kind of ["load", "call"]) {
  Deno.test(`a ${kind} that keeps killing its process fails, and its id is no longer due`, async () => {
    const { open, crash, calls, codes, keys } = shop();
    let systems = open();
    systems.run("a", (s) => kind === "load" ? s.facts.openId = 1 : s.events.save({ name: "x" }));
    for (let n = 0; n < 4; n++) {
      await crash(systems);
      (systems = open()).resume();
    }
    await flush();
    assertEquals([calls().length, codes(), await keys()], [2, ["CRASH_LOOP"], ["state/a"]]);
  });
}

Deno.test("a visit may end before a load that nobody waits for", async () => {
  const price = query((_: number, c) => c.services.call("load", "none"), {
    retry: { initialDelay: DELAY },
  });
  const module = createModule("shop", {
    schema: { facts: { price }, services },
    events: { prefetch: (facts) => void facts.price.load(1) },
  });
  const { process, clock, keys } = world();
  const { kv, options } = process(refuse);
  const { send, run, resume } = durableSystems(kv, { module, ...options, holdMs: 1000 });
  await send("a", { type: "prefetch" });
  await run("b", ({ facts }) => void facts.price.load(1));
  await clock.advance(DELAY);
  await resume();
  assertEquals(await keys(), ["state/a", "state/b"]);
});

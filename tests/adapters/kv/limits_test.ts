// How much runs at once: concurrency, sendOnly, limits, and the groups after crashes.
import { assert, assertEquals, assertThrows } from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { type DurableOptions, durableSystems } from "@setpoint/core/kv";
import { flush } from "../../support/clock.ts";
import { through } from "./faults.ts";
import { assertFails, LEASE, services, serving } from "./support.ts";
import { peek, refuse, world } from "./world.ts";

function jobsWith(resolver: object = {}) {
  return createModule("jobs", {
    schema: { facts: { names: t.array(t.string()).default(() => []) }, services },
    events: { go: (facts, { names }: { names: string[] }) => void (facts.names = names) },
    constraints: {
      done: {
        when: () => true,
        require: (f) => f.names.map((name) => ({ type: name === "free" ? "FREE" : "GO", name })),
      },
    },
    resolvers: {
      go: {
        requirement: "GO",
        resolve: ({ name }, c) => c.services.call(name, c.idempotencyKey, c.signal),
        ...resolver,
      },
      free: { requirement: "FREE", resolve: (_, c) => c.services.call("free", "") },
    },
  });
}

const go = (...names: string[]) => ({ type: "go", names }) as const;
const idsUpTo = (length: number) => Array.from({ length }, (_, n) => `j${n}`);
const limited = (limit: object) => ({ limits: { go: limit } });

/** Processes whose calls take `ms`. A call for "fatal" kills its process halfway. */
function fleet(ms: number, more: Partial<DurableOptions>, module = jobsWith()) {
  const all = world();
  const load = { now: 0, peak: 0, done: 0, deaths: 0 };
  function open(answer?: (what: string) => unknown) {
    let own = 0;
    const process = all.process(async (what) => {
      own++;
      load.peak = Math.max(load.peak, ++load.now);
      if (what === "fatal") process.options.clock.setTimeout(kill, ms / 2);
      await new Promise((resolve) => process.options.clock.setTimeout(() => resolve(0), ms));
      own--;
      load.now--;
      await answer?.(what);
      load.done++;
    });
    function kill() {
      load.now -= own;
      load.deaths++;
      process.kill();
    }
    return { ...durableSystems(process.kv, { module, ...process.options, ...more }), kill };
  }
  const times = () => all.server.inputs.map(({ at }) => at);
  return { ...all, load, open, times };
}

Deno.test("a burst of send is paced as serve is", async () => {
  const { open, clock, load } = fleet(3000, {});
  const jobs = open();
  await Promise.all(idsUpTo(150).map((id) => jobs.send(id, go(id))));
  await clock.advance(10_000);
  assertEquals(load.done, 150);
  assert(load.peak <= 112, `${load.peak} at once`);
});

Deno.test("a database that stalls does not bunch the starts up", async () => {
  const { store, clock, server, process } = world();
  let stall: Promise<unknown> = Promise.resolve();
  const kv = through(store, async (apply) => (await stall, apply()));
  const jobs = durableSystems(kv, { module: jobsWith(), ...process().options });
  await Promise.all(idsUpTo(100).map((id) => jobs.send(id, go(id))));
  await flush();
  stall = new Promise((resolve) => clock.setTimeout(() => resolve(0), 3000));
  await clock.advance(3000);
  assertEquals(server.calls.length, 32);
});

Deno.test("concurrency bounds send, serve and resume together, and not run", async () => {
  const { open, clock, load, store, process } = fleet(2000, { concurrency: 3 });
  const sender = durableSystems(store, {
    module: jobsWith(),
    ...process().options,
    sendOnly: true,
  });
  for (const id of idsUpTo(12)) await sender.send(id, go(id));
  await clock.advance(5000);
  assertEquals([load.peak, clock.waits], [0, []]);

  const jobs = open();
  await using _ = serving(jobs);
  jobs.resume();
  for (const id of ["x", "y", "z"]) await jobs.send(id, go(id));
  await clock.advance(1000);
  assertEquals(load.peak, 3);
  jobs.run("extra", (system) => system.dispatch(go("extra")));
  await clock.advance(12_000);
  assertEquals([load.peak, load.done], [4, 16]);
});

Deno.test("a shutdown leaves the events that wait for a slot to the next server", async () => {
  const { open, clock, load } = fleet(2000, { concurrency: 1 });
  const jobs = open();
  {
    await using _ = serving(jobs);
    for (const id of idsUpTo(3)) await jobs.send(id, go(id));
    await flush();
  }
  await clock.advance(5000);
  assertEquals((await jobs.list({ state: "due" })).ids.length, 3);
  await using _ = serving(open());
  load.done = 0;
  await clock.advance(7000);
  assertEquals(load.done, 3);
});

for (const holdMs of [undefined, 0]) {
  Deno.test(`a limit bounds a resolver over ids and processes, and is kept busy (holdMs ${holdMs})`, async () => {
    const { open, clock, load, keys, codes, server } = fleet(1000, {
      ...limited({ concurrency: 3 }),
      holdMs,
    });
    const all = [open(), open(), open()];
    await using _a = serving(all[0]), _b = serving(all[1]);
    for (const [n, id] of idsUpTo(30).entries()) await all[n % 3].send(id, go(id));
    await clock.advance(14_000);
    assertEquals([load.peak, load.done, server.calls.length, codes()], [3, 30, 30, []]);
    assertEquals((await keys()).filter((key) => !key.startsWith("state/")), []);
  });
}

Deno.test("a rateLimit holds in every window, over ids and processes", async () => {
  const { open, clock, load, times } = fleet(10, limited({ rateLimit: { runs: 4, perMs: 3000 } }));
  const all = [open(), open()];
  await using _a = serving(all[0]), _b = serving(all[1]);
  for (const [n, id] of idsUpTo(20).entries()) await all[n % 2].send(id, go(id));
  await clock.advance(15_000);
  assertEquals([load.done, times().filter((at, n) => at - times()[n - 4] < 3000)], [20, []]);
});

Deno.test("ids that wait for a place are let go, cost nothing each, and go in their order", async () => {
  const { open, clock, keys, store, calls } = fleet(60_000, limited({ concurrency: 1 }));
  const jobs = open();
  await using _ = serving(jobs);
  for (const id of idsUpTo(40)) {
    await jobs.send(id, go(id));
    await clock.advance(1);
  }
  await clock.advance(5000);
  assertEquals((await keys()).filter((key) => key.startsWith("lease/")), ["lease/j0"]);
  const before = store.calls;
  await clock.advance(10_000);
  assert(store.calls - before < 200, `${store.calls - before} calls`);
  await clock.advance(110_000);
  assertEquals(calls(), ["j0@0", "j1@60000", "j2@120000"]);
});

Deno.test("a dead holder's place is freed with its lease", async () => {
  const { open, clock, calls, keyCount } = fleet(4000, limited({ concurrency: 1 }));
  const first = open();
  await first.send("a", go("a"));
  await flush();
  first.kill();
  const second = open();
  await using _ = serving(second);
  await second.send("b", go("b"));
  await clock.advance(LEASE + 9000);
  assertEquals([calls(), keyCount()], [["a@0", `b@${LEASE}`, `a@${LEASE + 4000}`], 2]);
});

Deno.test("a holder that cannot renew its place aborts its run before another gets the place", async () => {
  const { process, clock, server, store } = world();
  const { options } = process();
  let isCut = false;
  const getMany: typeof store.getMany = (keys) =>
    isCut && keys[0][1] === "limit" ? refuse() : store.getMany(keys);
  const jobs = durableSystems({ ...store, getMany }, {
    module: jobsWith(),
    ...options,
    ...limited({ concurrency: 1 }),
  });
  const failing = assertFails(
    () => jobs.run("a", (s) => s.dispatch(go("a"))),
    "LEASE_LOST",
    '"go"',
  );
  await flush();
  isCut = true;
  await clock.advance(LEASE);
  await failing;
  assert(server.calls[0].signal!.aborted);
});

Deno.test("run sits out the wait for a place, which its timeout does not count", async () => {
  const { open, clock, calls, codes } = fleet(
    3000,
    limited({ concurrency: 1 }),
    jobsWith({ timeout: 4000 }),
  );
  const running = Promise.all(
    ["a", "b", "c"].map((id) => open().run(id, (s) => s.dispatch(go(id)))),
  );
  await clock.advance(8000);
  assertEquals(await peek(running), "pending");
  await clock.advance(2000);
  await running;
  assertEquals([calls().length, codes(), clock.waits], [3, [], []]);
});

Deno.test("resume finishes the ids that were let go, or says when to come back", async () => {
  const rateLimit = { runs: 5, perMs: 60_000 };
  const { open, clock, load, start } = fleet(100, {
    ...limited({ concurrency: 2, rateLimit }),
    holdMs: 0,
  });
  const jobs = open();
  const running = Promise.all(idsUpTo(7).map((id) => jobs.run(id, (s) => s.dispatch(go(id)))));
  await clock.advance(100);
  await running;
  const resuming = jobs.resume();
  await clock.advance(1000);
  const { resumed, nextDueAt } = await resuming;
  assertEquals([resumed.length, nextDueAt, load.done], [3, start + 60_000, 5]);
  await clock.advance(59_000);
  const last = jobs.resume();
  await clock.advance(1000);
  assertEquals([(await last).nextDueAt, load.done, load.peak], [undefined, 7, 2]);
});

Deno.test('waiting holds up no other resolver, and even "never" work can be cancelled meanwhile', async () => {
  const { open, clock, calls, keys } = fleet(
    5000,
    limited({ concurrency: 1 }),
    jobsWith({ cancel: "never" }),
  );
  const jobs = open();
  await using _ = serving(jobs);
  await jobs.send("a", go("a"));
  await flush();
  await jobs.send("b", go("b", "free"));
  await jobs.send("c", go("c"));
  await clock.advance(2000);
  for (const id of ["b", "c"]) await jobs.send(id, go());
  await clock.advance(10_000);
  assertEquals([calls(), await keys()], [["a@0", "free@0"], ["state/a", "state/b", "state/c"]]);
});

for (const initialDelay of [200, 20_000]) {
  Deno.test(`each attempt takes a place, and a retry delay of ${initialDelay} ms holds none`, async () => {
    const module = jobsWith({ retry: { attempts: 2, initialDelay } });
    const { open, clock, load, calls, keyCount, codes } = fleet(
      2000,
      limited({ concurrency: 1 }),
      module,
    );
    const seen = new Set();
    const jobs = open((what) => !seen.has(what) && seen.add(what) && refuse());
    await using _ = serving(jobs);
    for (const id of idsUpTo(4)) await jobs.send(id, go(id));
    await clock.advance(35_000);
    assertEquals(calls()[1], "j1@2000");
    assertEquals([load.peak, load.done, calls().length, keyCount(), codes()], [1, 4, 8, 4, []]);
  });
}

Deno.test("a batch takes one place, and the members of a list one each", async () => {
  const batched = {
    resolve: undefined,
    batch: { maxSize: 3, windowMs: 10 },
    resolveBatch: (all: unknown[], c: { services: { call(what: string): unknown } }) =>
      c.services.call(`${all.length}`),
  };
  for (const [resolver, count] of [[batched, 6], [{}, 14]] as const) {
    const { open, clock, load } = fleet(500, limited({ concurrency: 2 }), jobsWith(resolver));
    const jobs = open();
    await using _ = serving(jobs);
    for (const id of ["a", "b"]) await jobs.send(id, go(...idsUpTo(7)));
    await clock.advance(6000);
    assertEquals([load.peak, load.done], [2, count]);
  }
});

Deno.test("a limit names its resolver with the namespace, and a bad one is refused by name", () => {
  const { store, process } = world();
  const options = { modules: { shop: jobsWith() }, ...process().options };
  durableSystems(store, { ...options, limits: { "shop.go": { concurrency: 1 } } });
  const bad: [object, string][] = [
    [{ limits: { go: { concurrency: 1 } } }, "shop.go, shop.free"],
    [{ limits: { constructor: { concurrency: 1 } } }, "no such resolver"],
    [{ limits: 5 }, '"limits"'],
    [{ limits: { "shop.go": 5 } }, '"concurrency" or'],
    ...[0, 1.5, "2", null].map((
      concurrency,
    ): [object, string] => [{ limits: { "shop.go": { concurrency } } }, '"concurrency"']),
    [{ limits: { "shop.go": { rateLimit: { runs: 5 } } } }, '"perMs"'],
    [{ concurrency: 0 }, '"concurrency"'],
    [{ sendOnly: "yes" }, '"sendOnly"'],
  ];
  for (const [more, text] of bad) {
    assertThrows(() => durableSystems(store, { ...options, ...more }), Error, text);
  }
  assertEquals(store.calls, 0);
});

Deno.test("after two crashes, harmless ids are recovered in two halves", async () => {
  const { open, clock, load } = fleet(4000, {});
  for (const crash of [0, 1]) {
    const jobs = open();
    if (crash === 0) { for (const id of idsUpTo(20)) await jobs.send(id, go(id)); }
    jobs.serve();
    await clock.advance(1000);
    jobs.kill();
    await clock.advance(LEASE);
  }
  load.peak = 0;
  await using _ = serving(open());
  await clock.advance(8100);
  assertEquals([load.done, load.peak], [20, 10]);
});

Deno.test("halving finds the one id of many that kills its process, and blames no other", async () => {
  const { open, clock, load, codes } = fleet(200, {});
  const first = open();
  for (const id of [...idsUpTo(30), "fatal"]) first.run(id, (system) => system.dispatch(go(id)));
  await clock.advance(LEASE + 1000);
  for (let before = 0; load.deaths > before;) {
    before = load.deaths;
    open().resume();
    await clock.advance(2 * LEASE);
  }
  const failed = await open().list({ state: "failed" });
  assertEquals([load.deaths, load.done, failed.ids, codes()], [5, 30, ["fatal"], ["CRASH_LOOP"]]);
});

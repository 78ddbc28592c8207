// Each test leaves one process in mid-run for good, and has a later one finish its work.
import { assertEquals, assertNotEquals } from "@std/assert";
import { createModule, hasPassed, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import {
  bodyIn,
  box,
  callsAnswered,
  intercepted,
  keysIn,
  LEASE,
  openKv,
  order,
  prefix,
  processAt,
  services,
  until,
} from "./support.ts";

const stateOf = async (kv: Deno.Kv, id: string) =>
  (await bodyIn(kv, "a")).work.find((entry) => entry.id === id)?.state;

/** Leaves order "a" in mid-charge, and gives the key of that charge. */
async function crashInCharge(kv: Deno.Kv): Promise<string> {
  const { options, asked } = await processAt();
  durableSystems(kv, { module: order, ...options }).run("a", (system) => system.events.pay());
  return (await asked()).input.key;
}

Deno.test("resume() finishes a claimed run with the same key, however often it crashes", async () => {
  using kv = await openKv();
  const key = await crashInCharge(kv);
  const second = await processAt(1);
  durableSystems(kv, { module: order, ...second.options }).resume();
  assertEquals((await second.asked()).input.key, key);

  const { options, asked } = await processAt(2);
  const resuming = durableSystems(kv, { module: order, ...options }).resume();
  assertEquals((await asked(0)).input, { what: "charge", key });
  await (await asked(0)).reply();
  assertNotEquals((await asked(1)).input.key, key);
  await (await asked(1)).reply();
  assertEquals(await resuming, { resumed: ["a"], failed: [] });
  assertEquals(await keysIn(kv), ["state/a"]);
});

Deno.test("the next run finishes old work before its callback, and keeps it if that throws", async () => {
  using kv = await openKv();
  const key = await crashInCharge(kv);
  const { options, asked } = await processAt(1);
  const orders = durableSystems(kv, { module: order, ...options });
  const seen = orders.run("a", (system) => Promise.reject(system.facts.status)).catch(String);
  assertEquals((await asked(0)).input.key, key);
  await (await asked(0)).reply();
  await (await asked(1)).reply();
  assertEquals([await seen, await stateOf(kv, "MAIL")], ["paid", "done"]);
  assertEquals(await keysIn(kv), ["state/a"]);
});

Deno.test("resume() waits out a dead holder's lease, and leaves a live holder alone", async () => {
  using kv = await openKv();
  const live = await processAt();
  durableSystems(kv, { module: order, ...live.options }).run("a", (s) => s.events.pay());
  await live.asked();
  const { options, clock, asked, server } = await processAt();
  const orders = durableSystems(kv, { module: order, ...options });

  const leaving = orders.resume();
  await until(() => clock.waits[0] <= 50);
  const before = await kv.get([...prefix, "lease", "a"]);
  await live.clock.advance(LEASE / 2);
  await until(async () => (await kv.get(before.key)).versionstamp !== before.versionstamp);
  await clock.advance(50);
  const { resumed, failed } = await leaving;
  assertEquals([resumed, failed, server.calls], [[], [], []]);

  const resuming = orders.resume();
  await until(() => clock.waits[0] <= 50);
  await until(async () => {
    // Only its pauses pass, so that no call to the database runs out of time.
    if (clock.waits[0] <= 250) await clock.advance(clock.waits[0]);
    return server.calls.length;
  });
  await (await asked(0)).reply();
  await (await asked(1)).reply();
  assertEquals((await resuming).resumed, ["a"]);
});

const sale = createModule("sale", {
  schema: { facts: { until: t.number().default(0), state: t.string().default("open") }, services },
  constraints: {
    bought: {
      when: (f) => f.state === "buying" && !hasPassed(f.until),
      require: (f) => ({ type: "BUY", until: new Date(f.until) }),
    },
    closed: { when: (f) => f.state === "open" && hasPassed(f.until), require: { type: "CLOSE" } },
  },
  resolvers: {
    buy: {
      requirement: "BUY",
      cancel: "never",
      async resolve({ until }, { facts, services, idempotencyKey }) {
        await services.call(`buy ${until.getTime()}`, idempotencyKey);
        facts.state = "bought";
      },
    },
    close: { requirement: "CLOSE", resolve: (_, { facts }) => facts.state = "closed" },
  },
});

async function crashInPurchase(kv: Deno.Kv) {
  const { options, asked, clock } = await processAt();
  durableSystems(kv, { module: sale, ...options })
    .run("a", ({ facts }) => Object.assign(facts, { state: "buying", until: clock.now() + 5 }));
  return (await asked()).input;
}

Deno.test('a "never" run is finished though nothing wants it any more', async () => {
  using kv = await openKv();
  const call = await crashInPurchase(kv);
  const { options, asked } = await processAt(1);
  const running = durableSystems(kv, { module: sale, ...options }).run("a");
  assertEquals((await asked()).input, call);
  await (await asked()).reply();
  assertEquals([(await running).facts.state, (await bodyIn(kv, "a")).work], ["bought", []]);
});

Deno.test("a run whose constraint is gone from the code is reported with its key", async () => {
  using kv = await openKv();
  const { key } = await crashInPurchase(kv);
  const { options, errors } = await processAt(1);
  await durableSystems(kv, { module: { ...sale, constraints: {} }, ...options }).resume();
  assertEquals(errors.map((e) => [e.code, e.message.includes(key)]), [["NO_RESOLVER", true]]);
  assertEquals(await keysIn(kv), ["state/a"]);
});

Deno.test("resume() picks up what hasPassed has made due, and reads no other record", async () => {
  using kv = await openKv();
  const { options, clock } = await processAt();
  const read = new Set<unknown>();
  const spied = intercepted(kv, (_, keys) => keys?.forEach((key) => read.add(key[2])));
  const sales = durableSystems(spied, { module: sale, ...options });
  const start = clock.now();
  for (const [id, ms] of [["soon", 900], ["soon", 100], ["late", 101], ["no", 1 / 0]] as const) {
    await sales.run(id, ({ facts }) => facts.until = start + ms);
  }
  assertEquals((await keysIn(kv)).slice(0, -3), [
    `due/${start + 100}/soon`,
    `due/${start + 101}/late`,
  ]);
  await callsAnswered(clock);
  assertEquals(clock.waits, []);

  await clock.advance(100);
  read.clear();
  assertEquals([(await sales.resume()).resumed, [...read]], [["soon"], ["soon"]]);
  assertEquals((await sales.read("soon"))!.facts.state, "closed");
  await sales.delete("late");
  assertEquals(await keysIn(kv), ["state/no", "state/soon"]);
});

Deno.test("a claim that another run's result made final does not lose the work", async () => {
  const module = createModule("queue", {
    schema: { facts: { todo: t.array(t.string()).default(["x", "y"]) }, services },
    constraints: {
      empty: { when: () => true, require: (f) => f.todo.map((item) => ({ type: "DO", item })) },
    },
    resolvers: {
      do: {
        requirement: "DO",
        resolve({ item }, { facts, services, idempotencyKey }) {
          facts.todo = facts.todo.filter((other) => other !== item);
          return services.call(item, idempotencyKey);
        },
      },
    },
  });
  using kv = await openKv();
  const first = await processAt();
  const queues = durableSystems(kv, { module, ...first.options });
  queues.run("a");
  await (await first.asked(1)).reply();
  await until(async () => (await queues.read("a"))!.facts.todo.length === 0);

  const { options, asked, server } = await processAt(1);
  const running = durableSystems(kv, { module, ...options }).run("a");
  await (await asked()).reply();
  await running;
  assertEquals(server.inputs, [first.server.inputs[0]]);
});

Deno.test("work that a run in flight made wanted, or unwanted, keeps its key and its state", async () => {
  const during = (step: string, type: string) => ({
    when: (facts: { step: string }) => facts.step === step,
    require: { type },
  });
  const module = createModule("steps", {
    schema: {
      facts: { step: t.string().default("ready"), go: t.boolean().default(false) },
      services,
    },
    constraints: {
      greeted: during("ready", "GREET"),
      tracked: during("shipping", "TRACK"),
      shipped: { when: (f) => f.go && f.step === "ready", require: { type: "SHIP" } },
    },
    resolvers: {
      any: {
        requirement: () => true,
        async resolve({ type }, { facts, services, idempotencyKey }) {
          if (type === "SHIP") facts.step = "shipping";
          await services.call(type, idempotencyKey);
        },
      },
    },
  });
  using kv = await openKv();
  const first = await processAt();
  const systems = durableSystems(kv, { module, ...first.options });
  systems.run("a");
  await (await first.asked(0)).reply();
  systems.run("a", ({ facts }) => facts.go = true);
  await first.asked(2);
  assertEquals((await systems.read("a"))!.facts.step, "ready");

  const { options, asked, server } = await processAt(1);
  const running = durableSystems(kv, { module, ...options }).run("a");
  for (const n of [1, 0]) await (await asked(n)).reply();
  await running;
  assertEquals(server.inputs, first.server.inputs.slice(1));
  assertEquals(server.inputs.map(({ what }) => what), ["SHIP", "TRACK"]);
});

Deno.test("a batch comes back with its members and its key, also after some succeeded", async () => {
  const module = createModule("batches", {
    schema: { facts: {}, services },
    constraints: {
      all: { when: () => true, require: [..."abcde"].map((item) => ({ type: "DO", item })) },
    },
    resolvers: {
      do: {
        requirement: "DO",
        batch: { enabled: true, maxSize: 3, windowMs: 40 },
        retry: { attempts: 2, initialDelay: 70 },
        async resolveBatchWithResults(all, { services, idempotencyKey }) {
          await services.call(all.map(({ item }) => item).join(""), idempotencyKey);
          return all.map(({ item }) => ({ success: all.length < 3 || item === "a" }));
        },
      },
    },
  });
  using kv = await openKv();
  const first = await processAt();
  durableSystems(kv, { module, ...first.options }).run("a");
  await first.pass(40);
  await first.asked(1);
  await (await first.asked(0)).reply();
  await first.pass(70);
  await first.asked(2);
  const [abc, de, bc] = first.server.inputs;
  assertEquals([abc.what, de.what, bc.what], ["abc", "de", "bc"]);

  const { options, asked, server } = await processAt(1);
  const running = durableSystems(kv, { module, ...options }).run("a");
  for (const n of [1, 0]) await (await asked(n)).reply();
  await running;
  assertEquals(server.inputs, [bc, de]);
});

for (const crash of ["while it is collected", "in its run"]) {
  Deno.test(`a "never" batch that crashes ${crash} comes back as one`, async () => {
    const module = createModule("batches", {
      schema: { facts: { until: t.number().default(1_000_100) }, services },
      constraints: {
        all: {
          // Only a batch that had begun has to finish when it is no longer wanted.
          when: (f) => crash !== "in its run" || !hasPassed(f.until),
          require: [..."abc"].map((item) => ({ type: "DO", item })),
        },
      },
      resolvers: {
        do: {
          requirement: "DO",
          cancel: "never",
          batch: { enabled: true, windowMs: 40 },
          resolveBatch: (all, { services, idempotencyKey }) =>
            services.call(all.map(({ item }) => item).join(""), idempotencyKey),
        },
      },
    });
    using kv = await openKv();
    const first = await processAt();
    durableSystems(kv, { module, ...first.options }).run("a");
    await until(() => first.clock.waits.includes(40));
    if (crash === "in its run") await first.pass(40).then(() => first.asked());

    const { options, asked, pass } = await processAt(2);
    const running = durableSystems(kv, { module, ...options }).run("a");
    if (crash !== "in its run") await pass(40);
    const call = await asked();
    assertEquals(call.input, first.server.inputs[0] ?? { ...call.input, what: "abc" });
    await call.reply();
    await running;
  });
}

Deno.test("a takeover tidies up, even if it has nothing to write", async () => {
  using kv = await openKv();
  const boxes = durableSystems(kv, { module: box, prefix });
  await boxes.run("a");
  await kv.set([...prefix, "lease", "a"], { until: 1 });
  await kv.set([...prefix, "part", "a", "unfinished", 0], new Uint8Array(1));
  await boxes.run("a");
  assertEquals(await keysIn(kv), ["state/a"]);
});

Deno.test('a failure that waits for "retry-later" is still unfinished after a crash', async () => {
  using kv = await openKv();
  const first = await processAt();
  const errorBoundary = { ...first.options.errorBoundary, onResolverError: "retry-later" as const };
  const stamp = async () => (await kv.get([...prefix, "state", "a"])).versionstamp;
  durableSystems(kv, { module: order, ...first.options, errorBoundary })
    .run("a", ({ facts }) => Object.assign(facts, { status: "paid" }));
  const mail = await first.asked();
  const before = await stamp();
  await mail.fail();
  await until(() => first.clock.waits.includes(1000));
  assertEquals([await stamp(), await stateOf(kv, "MAIL")], [before, "pending"]);

  const { options, asked } = await processAt(1);
  durableSystems(kv, { module: order, ...options }).resume();
  assertEquals((await asked()).input, mail.input);
});

Deno.test("one id that cannot be resumed is reported, and the others are finished", async () => {
  using kv = await openKv();
  const { options, errors } = await processAt();
  const text = JSON.stringify({ facts: { count: 1 }, work: [], disabled: [] });
  for (const [id, version] of [["a", 9], ["b", 0]] as const) {
    await kv.set([...prefix, "state", id], { format: 1, version, dueAt: 0, text });
  }
  for (const id of ["a", "b", "gone"]) await kv.set([...prefix, "due", 0, id], true);
  const report = await durableSystems(kv, { module: box, ...options }).resume();
  const nextDueAt = options.clock.now() + LEASE;
  assertEquals(report, { resumed: ["b"], failed: [{ id: "a", error: errors[0] }], nextDueAt });
  assertEquals(errors.map(({ code }) => code), ["NEWER_VERSION"]);
  assertEquals(await keysIn(kv), ["due/0/a", "state/a", "state/b"]);
});

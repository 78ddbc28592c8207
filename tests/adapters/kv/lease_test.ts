import { assertEquals, assertStrictEquals } from "@std/assert";
import { durableSystems } from "@setpoint/core/kv";
import {
  assertFails,
  box,
  callsAnswered,
  intercepted,
  keysIn,
  LEASE,
  openKv,
  order,
  prefix,
  processAt,
  until,
} from "./support.ts";

Deno.test("calls for one id take turns in order, and lose no update", async () => {
  using kv = await openKv();
  const [one, two] = [1, 2].map(() => durableSystems(kv, { module: box, prefix }));
  const add = (boxes: typeof one) =>
    Array.from({ length: 20 }, async () => {
      const { facts } = await boxes.run("a", async ({ facts }) => {
        const { count } = facts;
        await kv.get(["something slow"]);
        facts.count = count + 1;
      });
      return facts.count;
    });
  const counts = await Promise.all([one, two].map((boxes) => Promise.all(add(boxes))));
  for (const own of counts) assertEquals(own, own.toSorted((a, b) => a - b));
  assertEquals([new Set(counts.flat()).size, (await one.read("a"))!.facts.count], [40, 40]);
});

Deno.test("a wait is bounded, in this process and in another; other ids do not wait", async () => {
  using kv = await openKv();
  const { options, asked, clock } = await processAt();
  // The holder's looks at its inbox would move the time on too.
  const deaf = {
    ...clock,
    setTimeout: (callback: () => void, ms: number) =>
      ms === 20 ? 0 : clock.setTimeout(callback, ms),
  };
  const [here, there] = [1, 2].map(() =>
    durableSystems(kv, { module: order, ...options, clock: deaf, waitMs: 200 })
  );
  here.run("a", (system) => system.events.pay());
  await asked();
  await here.run("b");

  for (const call of [here.run, there.run, there.delete]) {
    const start = clock.now();
    let isOver = false;
    const failing = assertFails(() => call("a"), "KV_BUSY", '["test","a"] was still in use')
      .finally(() => isOver = true);
    await until(async () => {
      if (clock.waits[0] <= 200) await clock.advance(clock.waits[0]);
      return isOver;
    });
    await failing;
    assertEquals(Math.round(clock.now() - start), 200);
  }
  assertEquals((await there.read("a"))!.facts.status, "due");
});

Deno.test("the lease is renewed while work runs, also after a renewal fails", async () => {
  using kv = await openKv();
  const { options, asked, clock, errors } = await processAt();
  let isDown = false;
  const flaky = intercepted(kv, () => isDown && Promise.reject(new Error("offline")));
  const stamp = async () => (await kv.get([...prefix, "lease", "a"])).versionstamp;
  const running = durableSystems(flaky, { module: order, ...options })
    .run("a", (system) => system.events.pay());
  await asked();
  for (let third = 1; third <= 6; third++) {
    const before = await stamp();
    isDown = third === 2;
    await clock.advance(LEASE / 3 + 1);
    await until(async () => isDown ? errors.length : await stamp() !== before);
  }
  const other = durableSystems(kv, { module: order, ...(await processAt(2)).options, waitMs: 0 });
  await assertFails(() => other.run("a"), "KV_BUSY");
  for (const n of [0, 1]) await (await asked(n)).reply();
  await running;
  await callsAnswered(clock);
  assertEquals([[...new Set(errors.map(({ code }) => code))], clock.waits], [["KV_FAILED"], []]);
});

for (const learnsBy of ["its commit", "a renewal"]) {
  Deno.test(`a holder that lost its lease cannot write, and learns of it by ${learnsBy}`, async () => {
    using kv = await openKv();
    const { options, asked, clock, server } = await processAt();
    const orders = durableSystems(kv, { module: order, ...options });
    const failing = assertFails(() => orders.run("a", (s) => s.events.pay()), "LEASE_LOST");
    const charge = await asked();
    await durableSystems(kv, { module: order, ...(await processAt(1)).options }).delete("a");

    await (learnsBy === "a renewal" ? clock.advance(LEASE) : charge.reply());
    await failing;
    assertEquals(charge.signal!.aborted, learnsBy === "a renewal");
    await callsAnswered(clock);
    assertEquals([server.calls.length, await keysIn(kv), clock.waits], [1, [], []]);
  });
}

for (const learnsBy of ["its commit", "a renewal"]) {
  Deno.test(`a holder paused past its lease, but not replaced, is stopped by ${learnsBy}`, async () => {
    using kv = await openKv();
    const { options, asked, clock, errors } = await processAt();
    let pause = 0;
    const paused = { ...clock, now: () => clock.now() + pause };
    const orders = durableSystems(kv, { module: order, ...options, clock: paused });
    const failing = assertFails(() => orders.run("a", (s) => s.events.pay()), "LEASE_LOST");
    const charge = await asked();
    pause = LEASE;
    await (learnsBy === "a renewal" ? clock.advance(LEASE / 2) : charge.reply());
    await failing;
    assertEquals((await orders.read("a"))!.facts.status, "due");
    await callsAnswered(clock);
    assertEquals([await keysIn(kv), clock.waits, errors], [["due/0/a", "state/a"], [], []]);

    const resuming = orders.resume();
    assertEquals((await asked(1)).input, charge.input);
    for (const n of [1, 2]) await (await asked(n)).reply();
    assertEquals((await resuming).resumed, ["a"]);
  });
}

Deno.test("a holder that a slow database keeps waiting past its lease loses nothing", async () => {
  using kv = await openKv();
  const { options, asked, clock, errors } = await processAt();
  let isSlow = false;
  const answer = Promise.withResolvers<void>();
  const slow = intercepted(kv, () => isSlow && answer.promise);
  const running = durableSystems(slow, { module: order, ...options })
    .run("a", (system) => (isSlow = true, system.events.pay()));
  await until(() => isSlow);
  await clock.advance(1.4 * LEASE);
  answer.resolve();
  for (const n of [0, 1]) await (await asked(n)).reply();
  assertEquals([(await running).facts.status, errors], ["paid", []]);
});

Deno.test("a holder that came and went between the look and the taking is noticed", async () => {
  using kv = await openKv();
  const other = durableSystems(kv, { module: box, prefix });
  let commits = 0;
  const late = intercepted(
    kv,
    (op) => op === "commit" && ++commits === 1 && other.run("a", (s) => s.events.add()),
  );
  const { facts } = await durableSystems(late, { module: box, prefix })
    .run("a", (system) => system.events.add());
  assertEquals(facts.count, 2);
});

Deno.test("a database that fails at any step gives KV_FAILED, and the work can be finished", async () => {
  const cause = new Error("offline");
  for (let step = 1; step <= 5; step++) {
    using kv = await openKv();
    const keys = new Set<string>();
    const call = (what: string, key: string) => Promise.resolve(void keys.add(what + key));
    const options = { module: order, prefix, services: { call } };
    let steps = 0;
    const flaky = intercepted(kv, () => ++steps === step && Promise.reject(cause));
    const orders = durableSystems(flaky, options);
    const error = await assertFails(() => orders.run("a", (s) => s.events.pay()), "KV_FAILED");
    assertStrictEquals(error.cause, cause);
    const { facts } = await orders.run("a");
    assertEquals([facts.status, keys.size], step <= 3 ? ["open", 0] : ["paid", 2]);
  }
});

Deno.test("a file that another process has locked is tried again", async () => {
  using kv = await openKv();
  let steps = 0;
  const locked = intercepted(kv, () => ++steps % 2 && Promise.reject(Error("database is locked")));
  const boxes = durableSystems(locked, { module: box, prefix });
  assertEquals([(await boxes.run("a", (system) => system.events.add())).facts.count, steps], [
    1,
    6,
  ]);
});

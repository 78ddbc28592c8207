import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { hasPassed } from "@setpoint/core";
import { createFakeTimers } from "@setpoint/core/testing";
import { flush, ManualClock } from "../../support/clock.ts";
import { fail, load, program } from "../../support/program.ts";

Deno.test("T1: every counts from the end of each run, failed or not, and holds up nothing", async () => {
  const starts = [];
  const keys = [];
  using p = await program({ on: true }, ({ wait, now }) =>
    load(
      (f) => f.on,
      async (_, c) => {
        keys.push(c.idempotencyKey), starts.push(now());
        await wait(10);
        if (starts.length === 2) fail();
      },
      {},
      { every: 100, debounce: 5 },
    ));
  await p.clock.advance(360);
  assertEquals(starts.map((at) => at - starts[0]), [0, 110, 220, 330]);
  assertEquals(keys.map((key) => keys.indexOf(key)), [0, 1, 1, 3]);
  assertEquals([p.system.isSettled, p.errors.length], [true, 1]);
  assertStringIncludes(p.system.explain("LOAD"), "every");
  await p.set({ on: false });
  assertEquals(p.clock.waits, []);
});

Deno.test("T1: stop() ends the timer, and start() keeps to the time that was due", async () => {
  let calls = 0;
  using p = await program({}, () => load(() => true, () => void calls++, {}, { every: 100 }));
  await p.clock.advance(30);
  p.system.stop();
  assertEquals(p.clock.waits, []);
  await p.clock.advance(30);
  p.system.start();
  await flush();
  assertEquals([calls, p.clock.waits], [1, [40]]);
});

Deno.test("T1: a poll behind a flag goes on, whether its run lowers the flag or throws", async () => {
  let calls = 0;
  using p = await program({ busy: false }, ({ wait }) =>
    load(
      (f) => !f.busy,
      async (f) => {
        f.busy = true;
        await wait(10);
        if (++calls % 2) fail();
        f.busy = false;
      },
      {},
      { every: 90 },
    ));
  await p.clock.advance(950);
  assertEquals([calls, p.facts.busy], [10, false]);
});

const stamps = {
  "a stamp in finally": [(f) => hasPassed(f.at + 90), () => {}, (f, now) => f.at = now],
  "a stamp behind a flag": [
    (f) => !f.busy && hasPassed(f.at + 90),
    (f) => f.busy = true,
    (f, now) => f.at = now,
  ],
  "a stamp beside the flag": [
    (f) => !f.busy && hasPassed(f.at + 100),
    (f, now) => (f.busy = true, f.at = now),
    () => {},
  ],
  "a number as the flag": [
    (f) => hasPassed(f.at + 90) && f.busy !== 7,
    (f) => f.busy = 7,
    (f, now) => f.at = now,
  ],
  "a Date": [(f) => hasPassed(+f.at), () => {}, (f, now) => f.at = new Date(now + 90)],
  "a derivation": [(_, d) => d.isDue, () => {}, (f, now) => f.at = now],
  "an async when": [
    (f) => Promise.resolve(!f.busy && hasPassed(f.at + 90)),
    (f) => f.busy = true,
    (f, now) => f.at = now,
  ],
};

for (const [name, [when, before, after]] of Object.entries(stamps)) {
  Deno.test(`T2: polling goes on through failures, with ${name}`, async () => {
    let calls = 0;
    using p = await program({ at: 0, busy: false }, ({ wait, now }) => ({
      derive: { isDue: (f) => hasPassed(f.at + 90) },
      ...load(when, async (f) => {
        calls++, before(f, now());
        await wait(10);
        after(f, now());
        fail();
      }),
    }));
    await p.clock.advance(950);
    assertEquals([calls, p.facts.busy], [10, false]);
  });
}

Deno.test("T2: a backoff that grows is kept with its stamp", async () => {
  const starts = [];
  using p = await program(
    { at: 0, delay: 5 },
    ({ now }) =>
      load((f) => hasPassed(f.at + f.delay), (f) => {
        starts.push(now()), f.at = now(), f.delay *= 2;
        fail();
      }),
  );
  await p.clock.advance(100);
  assertEquals(starts.map((at) => at - starts[0]), [0, 10, 30, 70]);
});

Deno.test("T2: a time that came during the failed run counts too", async () => {
  let calls = 0;
  using p = await program(
    { at: 0, busy: false },
    ({ wait, now }) =>
      load((f) => !f.busy && hasPassed(f.at + 10), async (f) => {
        calls++, f.busy = true, f.at = now();
        await wait(100);
        fail();
      }),
  );
  await p.clock.advance(450);
  assertEquals(calls, 5);
});

Deno.test("T2: polling goes on though a run's stamp is overdue when it is written", async () => {
  let calls = 0;
  using p = await program(
    { at: 0 },
    ({ wait, now }) =>
      load((f) => hasPassed(f.at + 10), async (f) => {
        const askedAt = now();
        await wait(++calls === 2 ? 50 : 1);
        f.at = askedAt;
      }),
  );
  await p.clock.advance(95);
  assertEquals(calls, 6);
});

Deno.test("T2: a time wakes failed work that was wanted all along", async () => {
  let calls = 0;
  using p = await program({}, ({ now }) => {
    const at = now() + 50;
    return load(() => hasPassed(at) || true, () => (calls++, fail()));
  });
  await p.clock.advance(1000);
  assertEquals(calls, 2);
});

const HOUR = 3_600_000;

/** A system that waits for an hour, on a machine that can sleep. */
async function sleeper() {
  const timers = new ManualClock();
  let slept = 0;
  const clock = { ...timers, now: () => timers.now() + slept };
  const at = clock.now() + HOUR;
  const p = await program({}, () => ({ derive: { isDue: () => hasPassed(at) } }), { clock });
  p.system.watch("isDue", () => {});
  return { ...p, timers, sleep: (ms) => slept += ms };
}

Deno.test("T3: after a sleep, hasPassed is right within a minute", async () => {
  using p = await sleeper();
  await p.timers.advance(HOUR / 4);
  p.sleep(HOUR);
  await p.timers.advance(60_000);
  assertEquals([p.system.derive.isDue, p.timers.waits], [true, []]);
});

Deno.test("T3: it is right at once when the page is shown", async () => {
  const document = new EventTarget();
  Object.assign(globalThis, { document });
  try {
    using p = await sleeper();
    p.sleep(HOUR);
    document.dispatchEvent(new Event("visibilitychange"));
    assertEquals([p.system.derive.isDue, p.timers.waits], [true, []]);
  } finally {
    Reflect.deleteProperty(globalThis, "document");
  }
});

Deno.test("T3: a clock that is set back does not make the time come early", async () => {
  using p = await sleeper();
  p.sleep(-HOUR);
  await p.timers.advance(2 * HOUR - 1);
  assertEquals(p.system.derive.isDue, false);
  await p.timers.advance(1);
  assertEquals(p.system.derive.isDue, true);
});

Deno.test("T3: a fake month takes few timers, and with createFakeTimers one", async () => {
  for (const [clock, most] of [[new ManualClock(), 220], [createFakeTimers(), 2]]) {
    const at = clock.now() + 30 * 24 * HOUR;
    const { setTimeout } = clock;
    let timers = 0;
    clock.setTimeout = (fn, ms) => (timers++, setTimeout(fn, ms));
    using p = await program({}, () => ({ derive: { isDue: () => hasPassed(at) } }), { clock });
    p.system.watch("isDue", () => {});
    await clock.advance(30 * 24 * HOUR);
    assertEquals(p.system.derive.isDue, true);
    assert(timers <= most, `${timers} timers`);
  }
});

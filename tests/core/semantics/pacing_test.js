import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, only } from "../../support/harness.ts";
import { fail, load, program } from "../../support/program.ts";

/** A burst of 100 and the starts that showed it to be a loop, and then one for each second. */
function assertPaced(calls, seconds) {
  assert(calls >= 100 + seconds && calls <= 103 + seconds, `${calls} calls in ${seconds} s`);
}

/** Signing in gives a token that the server refuses. */
function signIn(calls, options, policy = {}) {
  return program({ token: "", other: 0 }, ({ wait }) => ({
    constraints: {
      signedIn: { when: (f) => !f.token, require: { type: "LOGIN" } },
      loaded: { when: (f) => !!f.token, require: { type: "LOAD" } },
    },
    resolvers: {
      login: {
        requirement: "LOGIN",
        resolve: async (_, c) => (await wait(1), c.facts.token = "t"),
        ...policy,
      },
      load: {
        requirement: "LOAD",
        resolve: async (_, c) => (calls.load++, await wait(1), c.facts.token = ""),
        ...policy,
      },
    },
  }), options);
}

for (const namespace of [undefined, "app"]) {
  Deno.test(`L1: a loop that waits is slowed, named once, and explained (${namespace})`, async () => {
    const calls = { load: 0 };
    using p = await signIn(calls, { namespace });
    await p.clock.advance(10_500);
    assertPaced(calls.load, 10);
    assertError(only(p.errors), "FAST_LOOP", p.name("LOGIN"), p.name("LOAD"), p.name("token"));
    assertStringIncludes(p.errors[0].message, "rateLimit");
    const text = `${p.system.explain("LOGIN")} ${p.system.explain("LOAD")}`;
    assertStringIncludes(text, "FAST_LOOP");
    p.system.stop();
    assertEquals(p.clock.waits, []);
  });
}

Deno.test("L1: news between the rounds does not begin another burst", async () => {
  const calls = { load: 0 };
  using p = await signIn(calls);
  for (let i = 1; i <= 10; i++) await p.clock.advance(1000), await p.set({ other: i });
  assertPaced(calls.load, 9);
});

Deno.test("L1: a failure that an error handler's write keeps waking is slowed", async () => {
  let calls = 0;
  using p = await program({ toasts: 0 }, ({ wait }) => ({
    ...load((f) => f.toasts >= 0, async () => (calls++, await wait(1), fail())),
    hooks: { onError: () => void p.facts.toasts++ },
  }));
  await p.clock.advance(5500);
  assertEquals(calls, 101 + 5);
  assertError(only(p.errors.filter((e) => e.code === "FAST_LOOP")), "FAST_LOOP", "LOAD", "toasts");
});

Deno.test("L1: a listener that undoes each result is part of the loop", async () => {
  let calls = 0;
  using p = await program({ data: 0, busy: false }, ({ wait }) =>
    load(
      (f) => !f.data && !f.busy,
      async (f) => (calls++, f.busy = true, await wait(1), f.data = 1, f.busy = false),
    ));
  p.system.watch("data", () => p.facts.data = 0);
  await p.clock.advance(5500);
  assertPaced(calls, 5);
  assertError(only(p.errors), "FAST_LOOP", "data");
});

Deno.test("L1: retry() from an error handler is a loop like any other", async () => {
  let calls = 0;
  using p = await program({}, ({ wait }) => ({
    ...load(() => true, async () => (calls++, await wait(1), fail())),
    hooks: { onError: () => p.system.retry() },
  }));
  await p.clock.advance(5500);
  assertPaced(calls, 5);
});

Deno.test("L1: what the program asks for is no repeat, however often", async () => {
  const ways = {
    "a write": [(f) => f.done = true, {}, {}, (p) => p.facts.done = false],
    "retry()": [() => fail(), {}, {}, (p) => p.system.retry()],
    "requeue()": [(_, c) => c.requeue(), {}, {}, () => {}],
    "attempts": [() => fail(), { retry: { attempts: Infinity, initialDelay: 1 } }, {}, () => {}],
    "every": [() => fail(), {}, { every: 1 }, () => {}],
  };
  for (const [way, [end, resolver, constraint, ask]] of Object.entries(ways)) {
    let calls = 0;
    using p = await program({ done: false }, ({ wait }) => {
      const resolve = async (f, c) => (calls++, await wait(1), end(f, c));
      return load((f) => !f.done, resolve, resolver, constraint);
    });
    for (let i = 0; i < 300; i++) await p.clock.advance(2), ask(p);
    assert(calls >= 300, `${way}: ${calls} calls`);
    assertEquals(p.errors.filter((e) => e.code === "FAST_LOOP"), [], way);
  }
});

Deno.test("L1: an effect that writes what it follows after a wait is slowed", async () => {
  let calls = 0;
  using p = await program({ n: 0 }, ({ wait }) => ({
    effects: { poll: { deps: ["n"], run: async (f) => (calls++, await wait(1), f.n++) } },
  }));
  await p.clock.advance(10_500);
  assertPaced(calls, 10);
  assertError(only(p.errors), "FAST_LOOP", "poll", "facts: n");
  p.system.destroy();
  assertEquals(p.clock.waits, []);
});

Deno.test("L1: an effect that tidies its input once for each write is not slowed", async () => {
  using p = await program({ text: "" }, ({ wait }) => ({
    effects: {
      trim: { deps: ["text"], run: async (f) => (await wait(1), f.text = f.text.trim()) },
    },
  }));
  for (let i = 0; i < 300; i++) await p.set({ text: `${i} ` }), await p.clock.advance(2);
  assertEquals([p.facts.text, p.errors], ["299", []]);
});

Deno.test("L1: what an effect's subscription keeps writing is news", async () => {
  let receive, draws = 0;
  using p = await program({ dirty: false }, () => ({
    ...load((f) => f.dirty, (f) => (draws++, f.dirty = false)),
    effects: { socket: { run: (f) => void (receive = () => f.dirty = true) } },
  }));
  for (let i = 0; i < 300; i++) receive(), await p.clock.advance(16);
  assertEquals([draws, p.errors], [300, []]);
});

Deno.test("L1: an effect that writes many rows at once is still part of its loop", async () => {
  let calls = 0;
  using p = await program({ row: 0, wanted: true }, ({ wait }) => ({
    ...load((f) => f.wanted, (f) => (calls++, f.wanted = false)),
    effects: {
      again: {
        deps: ["row"],
        async run(f) {
          await wait(1);
          for (let i = 0; i < 50; i++) f.row++;
          f.wanted = true;
        },
      },
    },
  }));
  await p.clock.advance(10_500);
  assertPaced(calls, 10);
});

/** An effect that sets `value` to `next` of it 10 ms after each change. */
const timed = (value, next, rounds) =>
  program({ value }, ({ wait }) => ({
    effects: {
      step: {
        deps: ["value"],
        run(f) {
          let isOn = true;
          wait(10).then(() => isOn && (rounds.count++, f.value = next(f.value)));
          return () => isOn = false;
        },
      },
    },
  }));

for (const [name, next] of [["counts", (n) => n + 1], ["blinks", (n) => 1 - n]]) {
  Deno.test(`L1: an effect that ${name} by its own timer is not slowed`, async () => {
    const rounds = { count: 0 };
    using p = await timed(0, next, rounds);
    await p.clock.advance(3000);
    assertEquals([rounds.count, p.errors], [300, []]);
  });
}

Deno.test("L1: an effect with a cleanup that keeps loading the same is slowed", async () => {
  const rounds = { count: 0 };
  using p = await timed(null, () => ({ name: "Bo" }), rounds);
  await p.clock.advance(10_500);
  assertPaced(rounds.count, 10);
  assertError(only(p.errors), "FAST_LOOP", "step", "facts: value");
});

const paging = (policy = {}) =>
  program({ page: 0, busy: false }, ({ wait }) =>
    load(
      (f) => f.page < 300 && !f.busy,
      async (f) => (f.busy = true, await wait(1), f.page++, f.busy = false),
      policy,
    ));

Deno.test("L2: a long job is not slowed, and causes one warning", async () => {
  using warn = stub(console, "warn");
  using p = await paging();
  await p.clock.advance(300);
  assertEquals([p.facts.page, p.errors], [300, []]);
  for (const word of ['"r"', "payload", "rateLimit"]) {
    assertStringIncludes(only(warn.calls).args[0], word);
  }
});

Deno.test("L3: runs: Infinity turns the slowing and the warning off", async () => {
  using warn = stub(console, "warn");
  const calls = { load: 0 };
  const policy = { rateLimit: { runs: Infinity } };
  using job = await paging(policy);
  using loop = await signIn(calls, {}, policy);
  await Promise.all([job.clock.advance(300), loop.clock.advance(600)]);
  assertEquals([job.facts.page, calls.load, loop.errors, warn.calls], [300, 300, [], []]);
});

Deno.test("L3: rateLimit bounds the starts of all identities in any span of time", async () => {
  const starts = [];
  using p = await program(
    { ids: [1] },
    ({ now }) =>
      load(() => true, () => void starts.push(now()), { rateLimit: { runs: 2, perMs: 100 } }, {
        require: (f) => f.ids.map((id) => ({ type: "LOAD", id })),
      }),
  );
  await p.clock.advance(90);
  await p.set({ ids: [1, 2, 3, 4, 5] });
  assertEquals([p.system.status("LOAD").pending, p.system.isSettled], [3, false]);
  assertStringIncludes(p.system.explain({ type: "LOAD", id: 5 }), "rateLimit");
  await p.clock.advance(1000);
  assertEquals(starts.map((at) => at - starts[0]), [0, 90, 100, 190, 200]);
});

Deno.test("L3: work that stops waiting for a rateLimit leaves no timer", async () => {
  using p = await program(
    { id: 1 },
    () =>
      load((f) => f.id > 0, () => {}, { rateLimit: { runs: 1, perMs: 100 } }, {
        require: ({ id }) => ({ type: "LOAD", id }),
      }),
  );
  await p.set({ id: 2 });
  assertEquals(p.clock.waits, [100]);
  await p.set({ id: 0 });
  assertEquals([p.clock.waits, p.system.isSettled], [[], true]);
});

Deno.test("L3, T1: a rateLimit or an every that makes no sense is refused", () => {
  const define = (resolver, constraint = {}) => () =>
    createModule("m", {
      schema: { facts: {} },
      ...load(() => true, () => {}, resolver, constraint),
    });
  for (const rateLimit of [{ runs: 0, perMs: 1 }, { runs: 5 }, { runs: 1, perMs: NaN }]) {
    assertFails(define({ rateLimit }), "INVALID_MODULE", "rateLimit");
  }
  for (const every of [0, -1, NaN]) assertFails(define({}, { every }), "INVALID_MODULE", "every");
});

Deno.test("L4: the errors of stopped loops name their facts", async () => {
  using runs = await program({ turn: 0 }, () => load((f) => f.turn >= 0, (_, c) => c.requeue()));
  assertError(only(runs.errors), "RUNAWAY_LOOP", "LOAD", "facts: turn");
  using effects = await program({ n: 0 }, () => ({ effects: { e: { run: (f) => void f.n++ } } }));
  assertError(only(effects.errors), "RUNAWAY_LOOP", "e (facts: n)");
  using listeners = await program({ n: 0 }, () => ({ derive: { twice: (f) => f.n * 2 } }));
  listeners.system.watch("twice", () => listeners.facts.n++);
  listeners.facts.n++;
  await flush();
  assertError(only(listeners.errors), "RUNAWAY_LOOP", "twice (facts: n)");
});

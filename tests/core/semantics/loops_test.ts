import { assert, assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, harness, only, started } from "../../support/harness.ts";
import { counter } from "../../support/modules.ts";

const schema = { facts: { a: t.number().default(0), b: t.number().default(0) } };

/** Counts the rounds of a loop, and breaks it so that a missing guard fails instead of hanging. */
function fuse() {
  const state = { rounds: 0, holds: () => ++state.rounds < 20_000 };
  return state;
}

function assertStoppedNear(limit: number, rounds: number): void {
  assert(rounds >= 49 && rounds <= limit + 5, `stopped after ${rounds} rounds`);
}

/** Two resolvers that undo each other's work. */
function seesaw(step: () => unknown) {
  const move = (to: number) => async (_: unknown, { facts }: { facts: { a: number } }) => {
    if (await step() !== false) facts.a = to;
  };
  return createModule("seesaw", {
    schema,
    constraints: {
      tooLow: { when: (facts) => facts.a === 0, require: { type: "RAISE" } },
      tooHigh: { when: (facts) => facts.a === 1, require: { type: "LOWER" } },
    },
    resolvers: {
      raise: { requirement: "RAISE", resolve: move(1) },
      lower: { requirement: "LOWER", resolve: move(0) },
    },
  });
}

Deno.test("R9: resolvers that undo each other are stopped and named, and can be retried", async () => {
  const { errors, errorBoundary } = harness();
  const loop = fuse();
  using system = await started(createSystem({ module: seesaw(loop.holds), errorBoundary }));
  await system.settle();
  assertError(only(errors), "RUNAWAY_LOOP", "RAISE", "LOWER");
  assertStoppedNear(200, loop.rounds);

  loop.rounds = 0;
  system.retry();
  await system.settle();
  assertStoppedNear(200, loop.rounds);
});

Deno.test("R9: a loop that really waits each time round is not stopped", async () => {
  const { errors, errorBoundary } = harness();
  let rounds = 0;
  const step = () => new Promise((resolve) => setTimeout(() => resolve(++rounds < 200)));
  using system = await started(createSystem({ module: seesaw(step), errorBoundary }));
  await system.settle();
  assertEquals([rounds, errors], [200, []]);
});

Deno.test("R9: a loop is still stopped when each round takes many microtasks", async () => {
  const { errors, errorBoundary } = harness();
  const loop = fuse();
  const step = async () => {
    for (let i = 0; i < 50; i++) await Promise.resolve();
    return loop.holds();
  };
  using system = await started(createSystem({ module: seesaw(step), errorBoundary }));
  await system.settle();
  assertStoppedNear(200, loop.rounds);
  assertEquals(errors.length, 1);
});

Deno.test("R9: settling ends a cascade, so a caller may repeat itself without limit", async () => {
  const { errors, errorBoundary } = harness();
  const module = createModule("m", {
    schema,
    constraints: { c: { when: (facts) => facts.a === 1, require: { type: "X" } } },
    resolvers: {
      r: { requirement: "X", resolve: (_, { facts }) => void (facts.a = 0, facts.b++) },
    },
    effects: { e: { run: (facts) => void facts.b } },
  });
  using system = await started(createSystem({ module, errorBoundary }));
  for (let i = 0; i < 500; i++) {
    system.facts.a = 1;
    await system.settle();
  }
  assertEquals([system.facts.b, errors], [500, []]);
});

Deno.test("R9: a caller that writes in a loop of microtasks is not an effect loop", async () => {
  const { errors, errorBoundary } = harness();
  const module = createModule("m", {
    schema,
    effects: { copy: { run: (facts) => void (facts.b = facts.a) } },
  });
  using system = await started(createSystem({ module, errorBoundary }));
  for (let i = 1; i <= 500; i++) await (system.facts.a = i);
  await system.settle();
  assertEquals([system.facts.b, errors], [500, []]);
});

Deno.test("R9: endless requeue() is stopped", async () => {
  const { errors, errorBoundary } = harness();
  const loop = fuse();
  const module = createModule("m", {
    schema,
    constraints: { c: { when: () => true, require: { type: "AGAIN" } } },
    resolvers: {
      r: { requirement: "AGAIN", resolve: (_, c) => void (loop.holds() && c.requeue()) },
    },
  });
  using system = await started(createSystem({ module, errorBoundary }));
  await system.settle();
  assertError(only(errors), "RUNAWAY_LOOP", "AGAIN");
  assertStoppedNear(100, loop.rounds);
});

Deno.test("R9: retry() from an error handler does not hammer for ever", async () => {
  const loop = fuse();
  const module = createModule("m", {
    schema,
    constraints: { c: { when: () => true, require: { type: "X" } } },
    resolvers: {
      r: { requirement: "X", resolve: async () => void (loop.holds() && await Promise.reject(0)) },
    },
  });
  let retry = () => {};
  let reports = 0;
  const onError = () => void (++reports < 20_000 && retry());
  using system = createSystem({ module, errorBoundary: { onError } });
  retry = () => system.retry();
  await started(system);
  await system.settle();
  assertStoppedNear(100, loop.rounds);
});

for (const through of ["an effect", "a listener"]) {
  Deno.test(`R9: a resolver that ${through} keeps undoing is stopped`, async () => {
    const { errors, errorBoundary } = harness();
    const loop = fuse();
    const reset = (facts: { a: number }) => void (facts.a && loop.holds() && (facts.a = 0));
    const module = createModule("m", {
      schema,
      constraints: { c: { when: (facts) => facts.a === 0, require: { type: "RAISE" } } },
      resolvers: { r: { requirement: "RAISE", resolve: (_, { facts }) => void (facts.a = 1) } },
      effects: { e: { run: (facts) => through === "an effect" ? reset(facts) : undefined } },
    });
    using system = createSystem({ module, errorBoundary });
    if (through === "a listener") system.watch("a", () => reset(system.facts));
    await started(system);
    await system.settle();
    assertStoppedNear(100, loop.rounds);
    assertError(errors[0], "RUNAWAY_LOOP");
  });
}

Deno.test("R9: effects that trigger themselves or each other are stopped and named", async () => {
  for (const pair of [false, true]) {
    const { errors, errorBoundary } = harness();
    const loop = fuse();
    const module = createModule("m", {
      schema,
      effects: {
        ping: { run: (f) => void (loop.holds() && (f[pair ? "b" : "a"] = f.a + 1)) },
        pong: { run: (f) => void (pair && (f.a = f.b + 1)) },
      },
    });
    using system = await started(createSystem({ module, errorBoundary }));
    await system.settle();
    assertError(only(errors), "RUNAWAY_LOOP", ...pair ? ["ping", "pong"] : ["ping"]);
    assertStoppedNear(100, loop.rounds);
  }
});

Deno.test("R9: an async effect that triggers itself does not freeze the program", async () => {
  const { errors, errorBoundary } = harness();
  const loop = fuse();
  const module = createModule("m", {
    schema,
    effects: {
      echo: {
        async run(facts) {
          const a = facts.a;
          for (let i = 0; i < 3; i++) await Promise.resolve();
          if (loop.holds()) facts.a = a + 1;
        },
      },
    },
  });
  using _system = await started(createSystem({ module, errorBoundary }));
  assertStoppedNear(100, loop.rounds);
  assertError(only(errors), "RUNAWAY_LOOP", "echo");
});

Deno.test("R9: listeners that trigger each other are stopped, and work afterwards", () => {
  const { errors, options } = harness();
  const loop = fuse();
  using one = createSystem({ module: counter, ...options });
  using two = createSystem({ module: counter, ...options });
  const stop = one.watch("count", (n) => loop.holds() && (two.facts.count = n + 1));
  two.watch("count", (n) => one.facts.count = n + 1);
  one.facts.count = 1;
  assertError(only(errors), "RUNAWAY_LOOP", "count");
  assertStoppedNear(100, loop.rounds);
  stop();
  two.facts.count = -5;
  assertEquals(one.facts.count, -4);
});

Deno.test("R9: an effect and a listener that trigger each other are stopped", async () => {
  const { errors, errorBoundary } = harness();
  const loop = fuse();
  const module = createModule("m", {
    schema,
    effects: { forward: { run: (facts) => void (loop.holds() && (facts.b = facts.a + 1)) } },
  });
  using system = createSystem({ module, errorBoundary });
  system.watch("b", (b) => system.facts.a = b);
  await started(system);
  await system.settle();
  assertError(only(errors), "RUNAWAY_LOOP", "forward");
  assertStoppedNear(100, loop.rounds);
});

Deno.test("R9: a long cascade that makes progress goes on, and lets timers run", async () => {
  const { errors, errorBoundary } = harness();
  let effects = 0;
  const module = createModule("m", {
    schema,
    constraints: {
      c: { when: (facts) => facts.a < 5000, require: (facts) => ({ type: "STEP", a: facts.a }) },
    },
    resolvers: { r: { requirement: "STEP", resolve: (_, { facts }) => void facts.a++ } },
    effects: { bystander: { run: (facts) => void (effects = facts.a) } },
  });
  using system = createSystem({ module, errorBoundary });
  const seen = new Promise<number>((resolve) => setTimeout(() => resolve(system.facts.a)));
  system.start();
  await system.settle();
  assertEquals([system.facts.a, effects, errors], [5000, 5000, []]);
  assert(await seen <= 1001, `the timer ran at step ${await seen}`);
});

Deno.test("R9: the pause for timers does not reset the counts", async () => {
  const { errors, errorBoundary } = harness();
  const loop = fuse();
  const module = createModule("m", {
    schema,
    constraints: { c: { when: () => true, require: (facts) => ({ type: "STEP", a: facts.a }) } },
    resolvers: {
      r: {
        requirement: "STEP",
        resolve: (_, { facts }) => void (loop.holds() && (facts.a = (facts.a + 1) % 30)),
      },
    },
  });
  using system = await started(createSystem({ module, errorBoundary }));
  await system.settle();
  assertError(only(errors), "RUNAWAY_LOOP", "STEP");
  assertStoppedNear(30 * 100, loop.rounds);
});

Deno.test("R9: two systems that feed each other through effects do not freeze the program", async () => {
  const { errorBoundary } = harness();
  const loop = fuse();
  const systems: { facts: { a: number } }[] = [];
  const feeding = (target: number) =>
    createModule("m", {
      schema,
      effects: { feed: { run: (f) => void (loop.holds() && (systems[target].facts.a = f.a + 1)) } },
    });
  using one = createSystem({ module: feeding(1), errorBoundary });
  using two = createSystem({ module: feeding(0), errorBoundary });
  systems.push(one, two);
  one.start();
  two.start();
  await flush();
  assert(loop.rounds <= 4000, `the event loop turned after ${loop.rounds} rounds`);
});

/** Says when a timer has had its turn, and gives up after a while so that a test fails, not hangs. */
function untilTimersRun() {
  const limit = Date.now() + 20_000;
  let ran = false;
  const inTime = new Promise((resolve) =>
    setTimeout(() => (ran = true, resolve(Date.now() < limit)))
  );
  return { inTime, holds: () => !ran && Date.now() < limit };
}

Deno.test("R9: an effect that triggers itself by an event, after an await, lets timers run", async () => {
  const loop = untilTimersRun();
  const send = (): void => system.events.step();
  const module = createModule("m", {
    schema,
    events: { step: (facts) => void facts.a++ },
    effects: {
      e: { deps: ["a"], run: async () => void (await Promise.resolve(), loop.holds() && send()) },
    },
  });
  using system = createSystem({ module });
  system.start();
  assert(await loop.inTime);
});

Deno.test("R9: two systems that feed each other through async runs let timers run", async () => {
  const loop = untilTimersRun();
  const systems: { facts: { a: number } }[] = [];
  const overtaking = (other: number) =>
    createModule("m", {
      schema,
      constraints: { c: { when: (f) => f.a <= systems[other].facts.a, require: { type: "X" } } },
      resolvers: {
        r: {
          requirement: "X",
          async resolve(_, { facts }) {
            for (let i = 0; i < 10; i++) await Promise.resolve();
            if (loop.holds()) facts.a = systems[other].facts.a + 1;
          },
        },
      },
    });
  using one = createSystem({ module: overtaking(1) });
  using two = createSystem({ module: overtaking(0) });
  systems.push(one, two);
  one.start();
  two.start();
  assert(await loop.inTime);
});

Deno.test("R9: a listener that replaces itself in each round is stopped too", () => {
  const { errors, options } = harness();
  const loop = fuse();
  using system = createSystem({ module: counter, ...options });
  function watchOnce() {
    const stop = system.watch("count", () => {
      stop();
      watchOnce();
      if (loop.holds()) system.facts.count++;
    });
  }
  watchOnce();
  system.facts.count++;
  assertError(only(errors), "RUNAWAY_LOOP", "count");
  assertStoppedNear(100, loop.rounds);
});

Deno.test("R9: a listener that only looks on hears all of a long chain of others", () => {
  const { errors, options } = harness();
  const keys = Array.from({ length: 500 }, (_, i) => `f${i}`);
  const facts = Object.fromEntries(keys.map((key) => [key, t.number().default(0)]));
  const heard: string[] = [];
  using system = createSystem({
    module: createModule("m", { schema: { facts } }),
    plugins: [{ onFactSet: (key) => void heard.push(key) }],
    ...options,
  });
  keys.slice(1).forEach((key, i) => system.watch(keys[i], () => system.facts[key] = 1));
  system.facts.f0 = 1;
  assertEquals([heard, errors], [keys, []]);
});

Deno.test("R9: counting the starts of a long list does not read the list for each", async () => {
  let reads = 0;
  const items = Array.from({ length: 200 }, (_, id) => ({ id, toJSON: () => reads++ }))
    .map((item) => Object.create(item));
  const runs = items.map(() => 0);
  const module = createModule("m", {
    schema: { facts: { items: t.array<{ id: number }>().default(() => items) } },
    constraints: {
      c: { when: () => true, require: (f) => f.items.map(({ id }) => ({ type: "X", id })) },
    },
    resolvers: {
      r: { requirement: "X", resolve: ({ id }, c) => void (++runs[id] < 4 && c.requeue()) },
    },
  });
  using _ = await started(createSystem({ module }));
  assertEquals([new Set(runs), reads], [new Set([4]), items.length]);
});

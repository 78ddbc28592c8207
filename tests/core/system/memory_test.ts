import { assert, assertEquals } from "@std/assert";
import { collection, createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { started } from "../../support/harness.ts";
import { collect, heapUsed } from "../../support/heap.ts";
import { counter } from "../../support/modules.ts";

/** Every fourth id fails, and every fourth is still in flight when the next one cancels it. */
const churn = createModule("churn", {
  schema: {
    facts: { id: t.number().default(0), result: t.object<object>().nullable().default(null) },
    requirements: { LOAD: { id: t.number() } },
  },
  derive: { next: (facts) => facts.id + 1 },
  constraints: { c: { when: (f) => f.id > 0, require: (f) => ({ type: "LOAD", id: f.id }) } },
  effects: { e: { run: (facts, prev) => void (prev?.id === facts.id) } },
  resolvers: {
    r: {
      requirement: "LOAD",
      async resolve({ id }, { facts, signal }) {
        facts.result = { id };
        if (id % 4 === 1) await new Promise((resolve) => signal.onabort = resolve);
        if (id % 4 === 3) throw "down";
      },
    },
  },
});

/** Checks that `step` leaves under 8 bytes behind, once the code is warm. */
async function assertFlat(steps: number, step: (i: number) => unknown): Promise<void> {
  let i = 0;
  const heapAfter = async (count: number) => {
    for (const end = i + count; i < end;) await step(++i);
    return heapUsed();
  };
  const limit = 8 * steps + 100_000;
  const warm = await heapAfter(steps / 2);
  const later = await heapAfter(steps);
  // On a busy machine, compiled code may reach the heap late. A leak shows in the next span too.
  const growth = later - warm < limit ? later - warm : await heapAfter(steps) - later;
  assert(growth < limit, `the heap grew by ${growth} bytes in ${steps} steps`);
}

for (const timeTravel of [false, true]) {
  Deno.test(`the heap is flat over runs with changing payloads (time travel: ${timeTravel})`, async () => {
    const errorBoundary = { onError() {} };
    using system = await started(
      createSystem({ module: churn, errorBoundary, debug: { timeTravel } }),
    );
    await assertFlat(40_000, (id) => {
      system.facts.id = id;
      return id % 4 === 1 ? undefined : system.settle();
    });
  });
}

Deno.test("the heap is flat while one run stays in flight and writes all along", async () => {
  let write = (_: number) => {};
  const module = createModule("m", {
    schema: { facts: { progress: t.number(), other: t.number() } },
    constraints: { c: { when: () => true, require: { type: "X" } } },
    resolvers: {
      r: {
        requirement: "X",
        resolve: (_, c) => new Promise<void>(() => write = (n) => c.facts.progress = n),
      },
    },
  });
  using system = await started(createSystem({ module }));
  await assertFlat(40_000, (i) => {
    write(i);
    system.facts[i % 2 ? "progress" : "other"] = -i;
  });
});

Deno.test("the heap is flat over listeners, waits and modules that come and go", async () => {
  using system = await started(createSystem({ modules: { counter } }));
  await assertFlat(10_000, async (i) => {
    system.watch("counter.doubled", () => {})();
    system.facts.counter.$store.subscribeAll(() => {})();
    const waiting = system.when((facts) => facts.counter.count === i);
    system.facts.counter.count = i;
    system.registerModule(`m${i}`, churn);
    await Promise.all([waiting, system.settle()]);
    system.unregisterModule(`m${i}`);
  });
});

Deno.test("I6: the statuses of a module's types go with the module", async () => {
  using system = await started(createSystem({ modules: { counter } }));
  const { facts } = system;
  await assertFlat(2000, async (i) => {
    const status = () => system.status(`m${i}.LOAD` as never);
    system.registerModule(`m${i}`, churn);
    status();
    // Every other status is still followed when its module goes.
    const following = i % 2 && system.when(() => status() && facts.counter.count === i);
    system.unregisterModule(`m${i}`);
    facts.counter.count = i;
    await following;
    status();
  });
});

Deno.test("a destroyed system is collected, though it read one that lives on", async () => {
  using source = createSystem({ module: counter });
  const module = createModule("m", {
    schema: { facts: { bulk: t.object<object>() } },
    derive: { mirror: (facts) => [facts.bulk, source.facts.count] },
    constraints: {
      c: { when: (f) => f.bulk && source.derive.doubled === 0, require: { type: "X" } },
    },
    effects: { e: { run: (facts) => void [facts.bulk, source.facts.label] } },
    resolvers: {
      r: { requirement: "X", timeout: 60_000, resolve: () => new Promise<void>(() => {}) },
    },
  });
  async function live() {
    const bulk = {};
    const system = createSystem({ module, initialFacts: { bulk }, debug: { timeTravel: true } });
    assertEquals((await started(system)).derive.mirror, [bulk, 0]);
    system.destroy();
    return [system, system.facts, bulk].map((value) => new WeakRef(value));
  }
  const refs = await live();
  await flush();
  await collect();
  assertEquals(refs.map((ref) => ref.deref() !== undefined), [false, false, false]);
});

Deno.test("a value that a finished run replaced is collected", async () => {
  using system = await started(createSystem({ module: churn }));
  system.facts.id = 2;
  await system.settle();
  const ref = new WeakRef(system.facts.result!);
  // The module's effect keeps the facts of its last two runs, for `prev`.
  for (const id of [4, 6, 8]) {
    system.facts.id = id;
    await system.settle();
  }
  await collect();
  assertEquals(ref.deref(), undefined);
});

Deno.test("I6: an unregistered module leaves nothing behind, though another's effect saw it", async () => {
  const holder = createModule("holder", {
    schema: { facts: { value: t.unknown(), rows: collection() } },
    effects: { look: { run: (facts, prev) => void [facts.value, prev?.value, ...facts.rows] } },
  });
  using system = createSystem({ modules: { stays: holder, goes: holder } });
  const refs = [new WeakRef(system.facts.goes.value = {}), new WeakRef(system.facts.goes)];
  refs.push(new WeakRef(system.facts.goes.rows.set(1, {}).get(1)!));
  await started(system);
  system.unregisterModule("goes");
  await collect();
  assertEquals(refs.map((ref) => ref.deref()), [undefined, undefined, undefined]);
});

Deno.test("the heap is flat over keys that come and go, with history and an idle effect", async () => {
  const module = createModule("m", {
    schema: { facts: { rows: collection<number, number>() } },
    constraints: {
      c: {
        when: (f) => f.rows.size > 0,
        require: (f) => ({ type: "TAKE", id: [...f.rows.keys()][0] }),
      },
    },
    resolvers: {
      take: {
        requirement: "TAKE",
        async resolve({ id }, { facts }) {
          facts.rows.delete(id);
          await facts.rows.get(-id);
        },
      },
    },
    effects: { idle: { run: (_, prev) => void prev?.rows.get(0), deps: [] } },
  });
  using system = await started(createSystem({ module, history: true }));
  await assertFlat(30_000, (id) => (system.facts.rows.set(id, id), system.settle()));
});

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  collection,
  createModule,
  createStore,
  createSystem,
  hasPassed,
  SetpointError,
  t,
} from "@setpoint/core";
import { FakeTime } from "@std/testing/time";

const counter = createModule("counter", {
  schema: {
    facts: {
      count: t.number().default(0),
      name: t.string(),
      note: t.string().optional(),
      tags: collection<string, number>(),
    },
  },
  init(facts) {
    facts.name = "first";
    facts.tags.set("first", 1);
  },
  derive: { double: (facts) => facts.count * 2 },
  events: {
    add: (facts, { by }: { by: number }) => facts.count += by,
    fail(facts) {
      facts.count = 99;
      throw new Error("refused");
    },
  },
});

// One suite runs on both, since what a store has must behave as a system's does.
for (const [kind, create] of Object.entries({ createStore, createSystem })) {
  const make = create as typeof createStore;

  Deno.test(`${kind}: facts, derivations, events and listeners work together`, async () => {
    using store = make({ module: counter, initialFacts: { count: 1 } });
    const seen: unknown[] = [];
    store.watch("double", (value, previous) => seen.push([previous, value]));
    store.subscribe(["count", "name"], () => seen.push("changed"));
    const reached = store.when((facts) => facts.count === 6);
    store.batch(() => {
      store.events.add({ by: 2 });
      store.dispatch({ type: "add", by: 3 });
    });
    await reached;
    assertEquals(seen.toSorted(), [[2, 12], "changed"]);
    assertThrows(store.events.fail, Error, "refused");
    assertEquals(store.read("count"), 6);
    assertThrows(() => store.facts.count = "7" as never, SetpointError, "expected a number");
  });

  Deno.test(`${kind}: modules have namespaces, and an event goes to all that handle it`, () => {
    const total = createModule("total", {
      schema: { facts: {} },
      crossModuleDeps: { a: counter.schema, b: counter.schema },
      derive: { sum: ({ a, b }) => a.count + b.count },
    });
    using store = make({ modules: { total, a: counter, b: counter } });
    store.dispatch({ type: "add", by: 2 });
    store.dispatch({ type: "a.add", by: 1 });
    assertEquals([store.read("a.count"), store.derive.total.sum], [3, 5]);
  });

  Deno.test(`${kind}: plugins and the error boundary hear of changes and errors`, async () => {
    const log: unknown[] = [];
    const loaded = Promise.withResolvers<void>();
    const store = make({
      module: counter,
      errorBoundary: { onError: (error) => log.push(error.source) },
      plugins: [{
        onInit: () => loaded.promise,
        onFactSet: (key, value) => log.push(`${key}=${value}`),
        onStop: () => log.push("stop"),
        onDestroy: () => log.push("destroy"),
      }],
    });
    store.start();
    assertEquals([store.isRunning, store.isSettled], [true, false]);
    loaded.resolve();
    await store.settle();
    store.facts.name = "second";
    store.watch("note", () => Promise.reject(new Error("late")));
    store.facts.note = "x";
    await Promise.resolve();
    const never = store.when(() => false);
    store.destroy();
    await assertRejects(() => never, SetpointError, "destroyed");
    assertEquals(log, ["name=second", "note=x", "listener", "stop", "destroy"]);
  });

  Deno.test(`${kind}: a derivation that asks about a time changes when it comes`, () => {
    using time = new FakeTime(0);
    const module = createModule("clock", {
      schema: { facts: { until: t.number().default(500) } },
      derive: { isOver: (facts) => hasPassed(facts.until) },
    });
    using store = make({ module });
    const seen: boolean[] = [];
    store.start();
    store.watch("isOver", (isOver) => seen.push(isOver));
    time.tick(500);
    assertEquals(seen, [true]);
  });

  Deno.test(`${kind}: reset() puts back all but the facts that are kept, in one change`, async () => {
    using store = make({ module: counter, initialFacts: { count: 5 } });
    store.facts.name = "second";
    store.facts.note = "private";
    store.facts.tags.replace([["mine", 2]]);
    let changes = 0;
    store.subscribe(["count", "name", "note"], () => changes++);

    await store.reset({ keep: ["name", "tags"] });
    const { facts } = store;
    assertEquals([facts.count, facts.name, facts.note], [0, "second", undefined]);
    assertEquals([[...facts.tags], changes], [[["mine", 2]], 1]);

    await store.reset();
    assertEquals([facts.name, [...facts.tags]], ["first", [["first", 1]]]);
  });

  Deno.test(`${kind}: reset() refuses an unknown name in "keep", and changes nothing`, async () => {
    using store = make({ module: counter, initialFacts: { count: 5 } });
    await assertRejects(() => store.reset({ keep: ["cuont" as never] }), SetpointError, '"cuont"');
    assertEquals(store.facts.count, 5);
  });
}

Deno.test("a store needs no module, and has none of a feature's members", () => {
  using store = createStore();
  assertEquals(store.facts, {});
  for (const member of ["status", "run", "effects", "history", "getSnapshot", "inspect"]) {
    assert(!(member in store), member);
  }
  assertThrows(() => store.dispatch({ type: "go" } as never), SetpointError, '"go" has no handler');
  assertThrows(() => store.use({} as never), SetpointError, "needs a query or a mutation");
  assertThrows(() => createStore({ module: {} as never }), SetpointError, "is not a module");
});

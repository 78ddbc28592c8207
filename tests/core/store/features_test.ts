import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import {
  createModule,
  createRequirementStatusPlugin,
  createStore,
  SetpointError,
  t,
  withChecks,
  withConstraints,
  withEffects,
  withFactStore,
  withHistory,
  withInspection,
  withModules,
  withSnapshots,
  withTicks,
} from "@setpoint/core";

const schema = { facts: { count: t.number().default(0) } };
const plain = createModule("plain", { schema, events: { tick: (facts) => facts.count++ } });
const wanting = createModule("wanting", {
  schema,
  constraints: { some: { when: (facts) => facts.count === 0, require: { type: "ADD" } } },
  resolvers: { add: { requirement: "ADD", resolve: (_, { facts }) => ++facts.count } },
});

Deno.test("what needs a missing feature is refused at once, naming the import", () => {
  const logging = createModule("logging", { schema, effects: { log: { run() {} } } });
  const cases: [feature: string, options: object][] = [
    ["withConstraints", { module: wanting }],
    ["withConstraints", { errorBoundary: { onResolverError: "retry" } }],
    ["withConstraints", { plugins: [createRequirementStatusPlugin().plugin] }],
    ["withEffects", { module: logging, features: [withConstraints, false] }],
    ["withHistory", { history: true }],
    ["withHistory", { debug: { freeze: true } }],
    ["withInspection", { trace: true }],
    ["withModules", { modules: { plain }, initOrder: "declaration" }],
    ["withTicks", { module: plain, tickMs: 10 }],
  ];
  for (const [feature, options] of cases) {
    const error = assertThrows(() => createStore(options), SetpointError);
    assertEquals(error.code, "MISSING_FEATURE");
    assertStringIncludes(error.message, feature);
  }
  using store = createStore({ module: plain, history: undefined });
  // @ts-expect-error: the store has no such feature.
  assertThrows(() => store.facts.$store, SetpointError, "withFactStore");
  // @ts-expect-error: the option needs a feature.
  assertThrows(() => createStore({ module: plain, history: true }));
});

Deno.test("features that are no list of features are refused", () => {
  for (const features of [withConstraints, ["withConstraints"]]) {
    assertThrows(() => createStore({ features } as never), SetpointError, "a list of features");
  }
});

Deno.test("withConstraints alone resolves, and has status and run", async () => {
  using store = createStore({ module: wanting, features: [withConstraints] });
  store.start();
  assertEquals(store.status("ADD").isLoading, true);
  await store.settle();
  assertEquals(await store.run({ type: "ADD" }), 2);
  // @ts-expect-error: the store has no such feature.
  assertEquals(store.inspect, undefined);
});

Deno.test("withConstraints alone refuses a cycle of after, which would wait in silence", () => {
  const waiting = (other: string) => ({ when: () => true, require: null, after: [other] });
  const module = createModule("stuck", {
    schema,
    constraints: { a: waiting("b"), b: waiting("a") },
  });
  assertThrows(() => createStore({ module, features: [withConstraints] }), SetpointError, "a → b");
});

Deno.test("withEffects alone runs effects, and cleans up after them", async () => {
  const log: unknown[] = [];
  const module = createModule("logging", {
    schema,
    effects: {
      log: {
        run(facts, prev) {
          log.push([prev?.count, facts.count]);
          return () => log.push("clean");
        },
      },
    },
  });
  using store = createStore({ module, features: [withEffects] });
  store.start();
  await store.settle();
  store.facts.count = 1;
  await store.settle();
  store.effects.disable("log");
  assertEquals(log, [[undefined, 0], "clean", [0, 1], "clean"]);
});

Deno.test("effects run before resolvers, in whichever order the features are listed", async () => {
  const seen: number[] = [];
  const module = { ...wanting, effects: { log: { run: ({ count = 0 }) => seen.push(count) } } };
  using store = createStore({ module, features: [withConstraints, withEffects] });
  store.start();
  await store.settle();
  assertEquals(seen, [0, 1]);
});

Deno.test("withHistory alone undoes, and reset() leaves nothing to undo", async () => {
  using store = createStore({ module: plain, history: true, features: [withHistory] });
  store.start();
  for (const count of [1, 2]) {
    store.facts.count = count;
    await store.settle();
  }
  store.history!.goBack();
  assertEquals(store.facts.count, 1);
  await store.reset();
  await store.settle();
  assertEquals(store.history!.snapshots.map(({ facts }) => facts), [{ count: 0 }]);
});

Deno.test("withSnapshots alone carries facts from one store to another", () => {
  using from = createStore({
    module: plain,
    initialFacts: { count: 3 },
    features: [withSnapshots],
  });
  using to = createStore({ module: plain, features: [withSnapshots] });
  to.restore(from.getSnapshot());
  assertEquals(to.facts.count, 3);
});

Deno.test("withInspection shows what is wanted, which is nothing without constraints", () => {
  using bare = createStore({ module: plain, features: [withInspection] });
  assertEquals([bare.inspect().unmet, bare.explain("ADD")], [[], null]);
  using store = createStore({ module: wanting, features: [withInspection, withConstraints] });
  assertEquals(store.inspect().constraints.map(({ id }) => id), ["some"]);
});

Deno.test("withModules alone registers a module, but not one that needs another feature", () => {
  using store = createStore({ features: [withModules] });
  assertEquals(store.registerModule("late", plain).facts.late.count, 0);
  assertThrows(() => store.registerModule("other", wanting), SetpointError, "withConstraints");
  store.unregisterModule("late");
  assertEquals(store.facts, {});
});

Deno.test("withTicks and withFactStore work alone", () => {
  using time = new FakeTime();
  using store = createStore({ module: plain, tickMs: 10, features: [withTicks, withFactStore] });
  store.start();
  time.tick(30);
  store.stop();
  time.tick(30);
  assertEquals(store.facts.$store.toObject(), { count: 3 });
});

Deno.test("withChecks refuses a missing service", () => {
  const module = createModule("calling", { schema: { facts: {}, services: { api: t.object() } } });
  const create = () => createStore({ module, services: {} as never, features: [withChecks] });
  assertEquals(assertThrows(create, SetpointError).code, "INVALID_SERVICE");
});

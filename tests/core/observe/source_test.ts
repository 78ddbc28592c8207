import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { createSystem } from "@setpoint/core";
import {
  createScope,
  followScope,
  inspectSource,
  selectorSource,
  shallowEqual,
  type Source,
  statusSource,
  timeTravelSource,
  tolerant,
  useDispatch,
  useEvents,
  valueSource,
  watchFromNow,
} from "../../../core/observe/mod.ts";
import { followersOf } from "../../adapters/frameworks/followers.ts";
import { type Item, shop } from "../../adapters/frameworks/modules.ts";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { collect } from "../../support/heap.ts";

type State = { count: number; double: number; items: Record<string, Item> };

Deno.test("a value keeps its identity through subscribing and unsubscribing", () => {
  using system = createSystem({ module: shop });
  const source = selectorSource(system, (state: State) => ({ double: state.double }));
  const first = source.get();
  assertEquals(followersOf(system, "double"), 0);
  system.facts.other++;
  const stop = source.subscribe(() => {});
  assertStrictEquals(source.get(), first);
  stop();
  assertStrictEquals(source.get(), first);
  system.facts.count++;
  assertEquals([source.get(), followersOf(system, "double")], [{ double: 2 }, 0]);
});

Deno.test("unsubscribing in the middle of a batch keeps no outdated value", () => {
  using system = createSystem({ module: shop });
  const source = valueSource(system, ["count"]);
  const stop = source.subscribe(() => {});
  system.batch(() => (system.facts.count++, stop()));
  assertEquals(source.get(), { count: 1 });
});

Deno.test("a system does not keep a source that is only read, or no longer followed", async () => {
  using system = createSystem({ module: shop });
  const refs = [false, true].map((follows) => {
    const selector = (state: State) => state.count;
    const source = selectorSource(system, selector);
    source.get();
    if (follows) source.subscribe(() => {})();
    return new WeakRef(selector);
  });
  await collect();
  assertEquals(refs.map((ref) => ref.deref()), [undefined, undefined]);
});

Deno.test("destroying a system ends its subscriptions and throttles", async () => {
  const { options, clock } = harness();
  const system = await started(createSystem({ module: shop, ...options }));
  valueSource(system, "count").subscribe(() => assert(false));
  inspectSource(system, { throttleMs: 50 }).subscribe(() => {});
  system.destroy();
  await flush();
  assertEquals([followersOf(system, "count"), clock.waits], [0, []]);
});

Deno.test("a selector may pick a whole module, and sees one that is registered later", () => {
  using system = createSystem({ modules: { left: shop } });
  const source = selectorSource(system, (state: Record<string, State>) => state.right);
  const counts: number[] = [];
  source.subscribe(() => counts.push(source.get().double));
  system.registerModule("right", shop).events.right.add();
  assertEquals(counts, [0, 2]);
});

Deno.test("a refresh keeps a value that is only built again, but not a stored lookalike", () => {
  const items = { a: { name: "same" }, b: { name: "same" } };
  using system = createSystem({ module: shop, initialFacts: { items } });
  let id = "a";
  const source = selectorSource(system, (state: State) => ({ list: [state.items[id]] }));
  const first = source.get();
  source.refresh!();
  assertStrictEquals(source.get(), first);
  id = "b";
  source.refresh!();
  assertStrictEquals(source.get().list[0], items.b);
});

Deno.test("a tolerant source keeps its value, and reports a failure that lasts", () => {
  using time = new FakeTime();
  const { options, errors } = harness();
  using system = createSystem({
    module: shop,
    initialFacts: { items: { a: { name: "A" } } },
    ...options,
  });
  const make = () => tolerant(selectorSource(system, (state: State) => state.items.a.name));
  const [leaving, staying] = [make(), make()];
  const stop = leaving.subscribe(() => assert(false));
  staying.subscribe(() => assert(false));
  system.facts.items = {};
  stop();
  time.tick(0);
  assertError(only(errors), "USER_CODE_FAILED", "selector");
  assertEquals([leaving.get(), staying.get()], ["A", "A"]);
  assertThrows(() => make().get(), TypeError);
});

Deno.test("a watch catches up when it starts, and its callback's errors are reported", async () => {
  const { options, errors } = harness();
  using system = createSystem({ module: shop, ...options });
  const start = watchFromNow(system, "count", (now, before) => Promise.reject(`${before}→${now}`));
  system.facts.count = 2;
  start();
  system.facts.count = 3;
  await flush();
  assertEquals(errors.map((error) => error.cause), ["0→2", "2→3"]);
});

Deno.test("time travel's state has the timeline, sessions, changesets and pausing", async () => {
  using system = await started(createSystem({ module: shop, debug: { timeTravel: true } }));
  const source = timeTravelSource(system);
  const get = () => source.get();
  const { beginChangeset, endChangeset, exportSession, importSession, pause, replay } = get()!;
  beginChangeset("two");
  system.events.add();
  await flush();
  system.events.add();
  endChangeset();
  const { snapshots, totalSnapshots, getSnapshotFacts } = get()!;
  assertEquals(snapshots.map(({ timestamp: _, ...rest }) => rest), [
    { id: 0, trigger: "start" },
    { id: 1, trigger: "two" },
  ]);
  assertEquals([totalSnapshots, getSnapshotFacts(1)?.count, getSnapshotFacts(9)], [2, 2, null]);
  const session = exportSession();
  replay();
  assertEquals(system.facts.count, 0);
  importSession(session);
  pause();
  assertEquals([system.facts.count, get()!.currentIndex, get()!.isPaused], [2, 1, true]);
});

Deno.test("a scope follows only the keys that it lists, and can have a status plugin", () => {
  const options = { facts: ["count"], status: true };
  const scope = createScope(shop, options);
  using _ = scope.system;
  const { facts, derived } = followScope<Record<string, Source>>(scope, options, (it) => it);
  assertEquals([facts.get(), derived.get()], [{ count: 0 }, {}]);
  assertEquals(scope.statusPlugin?.getStatus("ANY").isLoading, false);
});

Deno.test("what is no system, no key or no pure selector gets a clear error", () => {
  using system = createSystem({ module: shop });
  for (const wrong of [undefined, null, {}, shop] as never[]) {
    assertFails(() => valueSource(wrong, "count"), "INVALID_SYSTEM");
    assertFails(() => selectorSource(wrong, () => 1).get(), "INVALID_SYSTEM");
    assertFails(() => statusSource(wrong, "LOAD"), "INVALID_SYSTEM");
    for (const use of [inspectSource, timeTravelSource, useEvents, useDispatch]) {
      assertFails(() => use(wrong), "INVALID_SYSTEM");
    }
  }
  assertFails(() => valueSource(system, "cuont").get(), "UNKNOWN_NAME", "cuont");
  assertFails(
    () => selectorSource(system, () => system.facts.count++).get(),
    "IMPURE_WRITE",
    "selector",
  );
});

Deno.test("shallowEqual compares one level of plain objects and arrays, and nothing else", () => {
  const shared = {};
  const same = [[NaN, NaN], [{ a: shared }, { a: shared }], [[1, NaN], [1, NaN]]];
  const different = [
    [{ a: {} }, { a: {} }],
    [{ a: undefined }, { b: undefined }],
    [[], {}],
    [{}, []],
    [[1], [1, 2]],
    [null, {}],
    [new Date(1), new Date(2)],
    [new Set([1]), new Set([2])],
  ];
  for (const [a, b] of same) assert(shallowEqual(a, b));
  for (const [a, b] of different) assert(!shallowEqual(a, b));
});

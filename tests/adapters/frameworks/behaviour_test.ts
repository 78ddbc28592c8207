// The one suite, run against all five adapters.

import { assert, assertEquals, assertStrictEquals, assertStringIncludes } from "@std/assert";
import { version } from "react";
import {
  createModule,
  createRequirementStatusPlugin,
  createSystem,
  type System,
  t,
} from "@setpoint/core";
import { type InspectState, shallowEqual, type TimeTravelState } from "@setpoint/core/lit";
import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { harness, started } from "../../support/harness.ts";
import type { Hooks, Props } from "./contract.ts";
import { rendered, show } from "./dom.ts";
import { followersOf } from "./followers.ts";
import { editor, gate, type Item, ordersOf, people, profile, shop } from "./modules.ts";
import { inEach } from "./suite.ts";

type State = { count: number; other: number; useOther: boolean; items: Record<string, Item> };
type Use = NonNullable<Props["use"]>;

const fact = (key: string | string[]): Use => (hooks, { system }) => hooks.useFact(system, key);
const selecting = (selector: (state: State) => unknown, equals?: unknown): Use => (hooks, given) =>
  hooks.useSelector(given.system, selector, equals);
const row: Use = (hooks, given) =>
  hooks.useSelector(given.system, (state: State) => state.items[given.id].name);
const items = { a: { name: "A" }, b: { name: "B" }, c: { name: "C" } };

function loading() {
  const { options, clock } = harness();
  const server = gate<number, string>();
  const status = createRequirementStatusPlugin();
  const services = { load: server.call };
  const system = createSystem({ module: profile, services, plugins: [status.plugin], ...options });
  system.start();
  return { system, server, status, clock };
}

inEach("facts and derivations show at once and follow, alone or in lists", async (client) => {
  using system = createSystem({ module: shop });
  await using one = await show(client, { system, use: fact("count") });
  await using many = await show(client, { system, use: fact(["count", "other"]) });
  await using derived = await show(client, {
    system,
    use: (hooks, { system }) => hooks.useDerived(system, ["double", "isBig"]),
  });
  assertEquals([one.values[0], many.values[0]], [0, { count: 0, other: 0 }]);
  system.events.add();
  assertEquals(await one.shown(), [1]);
  assertEquals(await many.shown(), [{ count: 1, other: 0 }]);
  assertEquals(await derived.shown(), [{ double: 2, isBig: false }]);
});

inEach("keys and selectors reach into namespaces", async (client) => {
  using system = createSystem({ modules: { left: shop, right: shop } });
  await using keyed = await show(client, { system, use: fact("left.count") });
  await using picked = await show(client, {
    system,
    use: (hooks) =>
      hooks.useSelector(
        system,
        (s: Record<string, State & { double: number }>) => [s.left.double, s.right.count],
      ),
  });
  system.events.left.add();
  assertEquals([await keyed.shown(), await picked.shown()], [[1], [[2, 0]]]);
});

inEach(
  "a selector that builds an object renders only for what it has just read",
  async (client) => {
    using system = createSystem({ module: shop });
    const use = selecting((state) => ({ n: state.useOther ? state.other : state.count }));
    await using page = await show(client, { system, use });
    const rendersAfter = async (change: () => unknown) => {
      const before = page.values.length;
      change();
      await rendered();
      return page.values.length - before;
    };
    assert(page.values.length <= 2, "One render, which StrictMode doubles");
    assertEquals(await rendersAfter(() => system.facts.other = 5), 0);
    assert([1, 2].includes(await rendersAfter(() => system.facts.useOther = true)));
    assertEquals(await rendersAfter(() => system.facts.count++), 0);
    system.facts.other++;
    assertEquals(await page.shown(), [{ n: 6 }]);
  },
);

inEach("an equality function holds back renders", async (client) => {
  using system = createSystem({ module: shop });
  const use = selecting((state) => [state.count > 9], shallowEqual);
  await using page = await show(client, { system, use });
  const renders = page.values.length;
  system.facts.count = 9;
  assertEquals([await page.shown(), page.values.length], [[[false]], renders]);
  system.facts.count = 10;
  assertEquals(await page.shown(), [[true]]);
});

inEach(
  "a default stands in while a selector gives undefined, and keeps its identity",
  async (client) => {
    using system = createSystem({ module: shop });
    const use: Use = (hooks, given) =>
      hooks.useSelector(given.system, (state: State) => state.items.a, { name: "none" });
    await using it = await show(client, { system, use, id: "1", once: true });
    await it.update({ id: "2" });
    const before = it.last();
    await it.update({ id: "3" });
    assertStrictEquals(it.last(), before);
    assertEquals(await it.shown(), [{ name: "none" }]);
    system.facts.items = items;
    assertEquals(await it.shown(), [{ name: "A" }]);
  },
);

inEach("useHydrate writes what the server has changed, before the first render", async (client) => {
  using system = createSystem({ module: shop });
  system.start();
  system.facts.other = 5;
  await using header = await show(client, { system, use: fact("count") });
  const use: Use = (hooks, given) => {
    hooks.useHydrate(given.system, '{"version":1,"facts":{"count":3,"other":0}}');
    return hooks.useFact(given.system, ["count", "other"]);
  };
  await using page = await show(client, { system, use, once: true });
  assertEquals([page.values[0], await header.shown()], [{ count: 3, other: 5 }, [3]]);
  system.events.add();
  await using again = await show(client, { system, use, once: true });
  assertEquals(await again.shown(), [{ count: 4, other: 5 }]);
});

inEach("a selector follows the props that it reads", async (client) => {
  using system = createSystem({ module: shop, initialFacts: { items } });
  await using page = await show(client, { system, id: "a", use: row });
  await page.update({ id: "b" });
  assertEquals(await page.shown(), ["B"]);
  system.facts.items = { b: { name: "Bee" } };
  assertEquals(await page.shown(), ["Bee"]);
});

inEach(
  "a selector follows a prop that it first reads on a later run",
  async (client, framework) => {
    using system = createSystem({ module: shop });
    const use: Use = (hooks, given) => {
      // `$derived` sees only the first run, so in Svelte the prop has to be read up front.
      if (framework === "svelte") void given.id;
      const has = (state: State) => Object.keys(state.items).some((id) => id === given.id);
      return hooks.useSelector(given.system, has);
    };
    await using page = await show(client, { system, id: "z", use });
    system.facts.items = items;
    assertEquals(await page.shown(), [false]);
    await page.update({ id: "a" });
    assertEquals(await page.shown(), [true]);
  },
);

inEach("a row's selector does no harm when its item is deleted", async (client) => {
  const { options, errors } = harness();
  using system = createSystem({ module: shop, initialFacts: { items }, ...options });
  await using page = await show(client, { system, use: row }, "List");
  for (const id of ["b", "a", "c"]) {
    const { [id]: _, ...rest } = system.facts.items;
    system.facts.items = rest;
    assertEquals(await page.shown(), Object.values(rest).map((item) => item.name));
  }
  await new Promise((resolve) => setTimeout(resolve));
  assertEquals([errors, followersOf(system, "items")], [[], 1]);
});

inEach(
  "a system in reactive state works, can be swapped, and has no value wrapped",
  async (client) => {
    using first = createSystem({ module: shop, initialFacts: { items }, debug: { freeze: true } });
    using second = createSystem({ module: shop, initialFacts: { items: { d: { name: "D" } } } });
    await using page = await show(client, { system: first, use: fact("items") });
    assertStrictEquals(page.last(), items);
    await page.update({ system: second });
    assertStrictEquals(page.last(), second.facts.items);
    assertEquals(Reflect.ownKeys(second.facts.items), ["d"]);
    assertEquals(followersOf(first, "items"), 0);
    second.facts.items = {};
    assertEquals(await page.shown(), [{}]);
  },
);

inEach("unmounting ends that component's subscriptions and nothing else", async (client) => {
  using system = await started(createSystem({ module: shop }));
  const heard: unknown[] = [];
  const use: Use = (hooks, given) => {
    hooks.useWatch(given.system, "count", (...values: unknown[]) => heard.push(values));
    return hooks.useFact(given.system, "count");
  };
  await using leaving = await show(client, { system, use, once: true });
  await using staying = await show(client, { system, use: fact("count") });
  system.events.add();
  await leaving.unmount();
  system.events.add();
  assertEquals([await staying.shown(), heard, system.isRunning], [[2], [[1, 0]], true]);
  assertEquals(followersOf(system, "count"), 1);
});

inEach("watching renders nothing, and takes the older form", async (client) => {
  using system = createSystem({ module: shop });
  const heard: unknown[] = [];
  const use: Use = (hooks, given) => {
    hooks.useWatch(given.system, "fact", "count", (count: number) => heard.push(count));
    hooks.useWatch(given.system, "isBig", (isBig: boolean) => heard.push(isBig));
    return hooks.useFact(given.system, "other");
  };
  await using page = await show(client, { system, use, once: true });
  const renders = page.values.length;
  system.facts.count = 1;
  system.facts.count = 10;
  await rendered();
  assertEquals([heard.toSorted(), page.values.length], [[1, 10, true], renders]);
});

inEach("status shows loading, failure and retry, by system or by plugin", async (client) => {
  const { system, server, status } = loading();
  using _ = system;
  await using direct = await show<{ isLoading: boolean; lastError: unknown }>(client, {
    use: (hooks) => hooks.useRequirementStatus(system, "LOAD"),
  });
  await using listed = await show(client, {
    use: (hooks) => hooks.useRequirementStatus(status, ["LOAD"]),
  });
  const error = new Error("down");
  const steps = [
    [() => system.facts.id = 1, true, null],
    [() => server.reject(1, error), false, error],
    [() => system.retry(), true, null],
    [() => server.resolve(1, "Ada"), false, null],
  ] as const;
  for (const [step, isLoading, lastError] of steps) {
    step();
    await rendered();
    assertEquals([direct.last().isLoading, direct.last().lastError], [isLoading, lastError]);
    assertEquals(listed.last(), { LOAD: direct.last() });
  }
});

inEach(
  "status and explanations follow one requirement, and no other of its type",
  async (client) => {
    const server = gate<string, string>();
    const status = createRequirementStatusPlugin();
    using system = createSystem({
      module: people,
      services: { load: server.call },
      initialFacts: { ids: ["a", "b"] },
      plugins: [status.plugin],
      ...harness().options,
    });
    system.start();
    await system.whenReady();
    const a = { type: "LOAD", id: "a" };
    const following = (use: Use) => show<{ isLoading: boolean }>(client, { system, use });
    await using bySystem = await following((hooks) => hooks.useRequirementStatus(system, { ...a }));
    await using byPlugin = await following((hooks) => hooks.useRequirementStatus(status, { ...a }));
    await using why = await following((hooks) => hooks.useExplain(system, { ...a }));
    const renders = bySystem.values.length;
    server.reject("b", new Error("404"));
    assertStringIncludes((await why.shown())[0], "running in load");
    assertEquals([bySystem.values.length, byPlugin.last().isLoading], [renders, true]);
    server.resolve("a", "Ada");
    await rendered();
    assertEquals([bySystem.last(), byPlugin.last()], [system.status(a), system.status(a)]);
    assertEquals([system.status(a).hasError, bySystem.last().isLoading], [false, false]);
  },
);

inEach("inspection, constraints and explanations follow the work", async (client) => {
  const { system, server, clock } = loading();
  using _ = system;
  const probe = <V>(use: (hooks: Hooks) => unknown) => show<V>(client, { use });
  await using inspect = await probe<InspectState>((hooks) => hooks.useInspect(system));
  await using all = await probe<unknown[]>((hooks) => hooks.useConstraintStatus(system));
  await using one = await probe((hooks) => hooks.useConstraintStatus(system, "named"));
  await using why = await probe<string>((hooks) => hooks.useExplain(system, "LOAD"));
  await using slow = await probe<InspectState>((h) => h.useInspect(system, { throttleMs: 200 }));
  system.facts.id = 1;
  await rendered();
  const { isWorking, hasUnmet, hasInflight, isSettled } = inspect.last();
  assertEquals([isWorking, hasUnmet, hasInflight, isSettled], [true, true, true, false]);
  assertEquals(one.last(), { id: "named", active: true, priority: 0, disabled: false });
  assertEquals(all.last(), [one.last()]);
  assertStringIncludes(why.last(), "running");
  server.resolve(1, "Ada");
  await rendered();
  assertEquals([inspect.last().isSettled, why.last(), slow.last().isSettled], [true, null, false]);
  await clock.advance(200);
  await rendered();
  assertEquals(slow.last().isSettled, true);
  system.facts.name = null;
  await rendered();
  await slow.unmount();
  assertEquals(clock.waits, []);
});

inEach("time travel follows the history, and its controls work as handlers", async (client) => {
  using system = await started(createSystem({ module: shop, debug: { timeTravel: true } }));
  await using page = await show<TimeTravelState>(client, { use: (h) => h.useTimeTravel(system) });
  const where = () => [page.last().canUndo, page.last().canRedo, system.facts.count];
  system.events.add();
  await rendered();
  assertEquals(where(), [true, false, 1]);
  Reflect.apply(page.last().undo, undefined, [new Event("click")]);
  await rendered();
  assertEquals(where(), [false, true, 0]);
});

inEach(
  "a component's own system has one live effect and run, and none after",
  async (client, framework) => {
    // The StrictMode of React 18 throws its first render away, refs and all.
    const systems = framework === "react" && version.startsWith("18.") ? 2 : 1;
    const live = { effects: 0, runs: 0, started: 0, systems: 0 };
    const module = createModule("own", {
      schema: { facts: { count: t.number().default(0) } },
      effects: { held: { run: () => (live.effects++, () => live.effects--) } },
      constraints: { always: { when: () => true, require: { type: "HANG" } } },
      resolvers: {
        hang: {
          requirement: "HANG",
          resolve(_, { signal }) {
            live.runs++, live.started++;
            signal.onabort = () => live.runs--;
            return new Promise(() => {});
          },
        },
      },
    });
    const plugins = [{ onInit: () => live.systems++ }];
    let system!: System;
    const use: Use = (hooks) => {
      const scope = hooks.useModule(module, { plugins, initialFacts: { count: 7 } });
      system = scope.system;
      return scope.facts;
    };
    await using page = await show(client, { use, once: true });
    assertEquals(live, { effects: 1, runs: 1, started: 1, systems });
    system.facts.count = 8;
    assertEquals([page.values[0], await page.shown()], [{ count: 7 }, [{ count: 8 }]]);
    await page.unmount();
    assertEquals([live, system.isRunning], [{ effects: 0, runs: 0, started: 1, systems }, false]);
  },
);

inEach(
  "a component's own system has it render when an entry of a collection changes",
  async (client) => {
    const use: Use = (hooks) => hooks.useModule(people, { services: { load: gate().call } }).facts;
    await using page = await show<{ names: Map<string, string> }>(client, { use, once: true });
    const renders = page.values.length;
    page.last().names.set("a", "Ada");
    await rendered();
    assert(page.values.length > renders);
  },
);

inEach("of three edits to one object only the failed one goes, in any order", async (client) => {
  const fields = ["a", "b", "c"];
  for (const order of ordersOf(fields)) {
    for (const failing of fields) {
      const server = gate<string>();
      const services = { save: server.call };
      using system = await started(
        createSystem({ module: editor, services, ...harness().options }),
      );
      let mutate!: (change: object) => void;
      const use: Use = (hooks) => {
        const update = hooks.useOptimisticUpdate(system, system, "SAVE");
        mutate = update.mutate;
        return update.isPending;
      };
      await using pending = await show(client, { use, once: true });
      await using doc = await show(client, { system, use: fact("doc") });
      for (const field of fields) {
        mutate(() => system.facts.doc = { ...system.facts.doc, [field]: 1 });
        system.events.save(field);
      }
      assertEquals(await doc.shown(), [{ a: 1, b: 1, c: 1 }]);
      for (const field of order) {
        assertEquals(await pending.shown(), [true]);
        if (field === failing) server.reject(field, new Error("no"));
        else server.resolve(field);
      }
      const kept = fields.filter((field) => field !== failing).map((field) => [field, 1]);
      assertEquals([await doc.shown(), await pending.shown()], [[Object.fromEntries(kept)], [
        false,
      ]]);
    }
  }
});

inEach("a worker's mirror works in place of a system", async (client) => {
  const { port1, port2 } = new MessageChannel();
  const save = (job: string) => job === "bad" ? Promise.reject(new Error("no")) : Promise.resolve();
  serveSystem({ module: editor, services: { save }, ...harness().options }, port1);
  using system = await connectSystem<typeof editor>(port2, { onError() {} });
  let mutate!: (change: object) => void;
  const use: Use = (hooks) => {
    const update = hooks.useOptimisticUpdate(system, undefined, "SAVE");
    mutate = update.mutate;
    return update.error;
  };
  await using error = await show<Error>(client, { use, once: true });
  await using likes = await show(client, {
    system,
    use: (hooks, given) => hooks.useSelector(given.system, (s: { likes: number }) => s.likes),
  });
  await using history = await show(client, { use: (hooks) => hooks.useTimeTravel(system) });
  for (const job of ["good", "bad"]) {
    mutate(() => system.facts.likes++);
    system.events.save(job);
    await system.settle();
  }
  assertEquals([await likes.shown(), error.last().message, history.last()], [[1], "no", null]);
  port1.close();
});

import { assertEquals, assertStrictEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { devtoolsPlugin } from "@setpoint/core/plugins";
import { flush } from "../../support/clock.ts";
import { assertError, harness, only, started, untyped } from "../../support/harness.ts";
import { counter, loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

/** Stands in for the extension, which keeps each state as JSON text. */
function extension() {
  const { errors, options } = harness();
  const listeners = new Set<(message: object) => void>();
  const tell = (message: object) => listeners.forEach((listener) => listener(message));
  const seen = { name: "", maxAge: 0, states: [] as string[], actions: [] as unknown[] };
  untyped(globalThis).__REDUX_DEVTOOLS_EXTENSION__ = {
    connect: ({ name, maxAge }: { name: string; maxAge: number }) => ({
      init: (state: object) =>
        Object.assign(seen, { name, maxAge, states: [JSON.stringify(state)], actions: [] }),
      send(action: unknown, state: object) {
        seen.actions.push(action);
        seen.states.push(JSON.stringify(state));
      },
      subscribe: (listener: () => void) => (listeners.add(listener), () => listeners.clear()),
    }),
  };
  return {
    seen,
    errors,
    listeners,
    tell,
    config: { ...options, plugins: [devtoolsPlugin({ name: "app" })] },
    press: (type: string, state?: string, more?: object) =>
      tell({ type: "DISPATCH", payload: { type, ...more }, state }),
    [Symbol.dispose]: () => delete untyped(globalThis).__REDUX_DEVTOOLS_EXTENSION__,
  };
}

Deno.test("Redux DevTools: each event, write or batch is one action", () => {
  using redux = extension();
  const system = createSystem({ module: counter, ...redux.config });
  system.events.add({ by: 2 });
  system.events.add({ by: 0 });
  system.facts.label = "two";
  system.batch(() => [1, 3].forEach((by) => system.events.add({ by })));
  assertEquals(redux.seen.name, "app");
  assertEquals(redux.seen.actions, [
    { type: "add", by: 2 },
    { type: "add", by: 0 },
    { type: "set label" },
    { type: "add, add", actions: [{ type: "add", by: 1 }, { type: "add", by: 3 }] },
  ]);
  assertEquals(redux.seen.states.map((state) => JSON.parse(state).count), [0, 2, 2, 2, 6]);
  system.destroy();
  assertEquals(redux.listeners.size, 0);
});

Deno.test("Redux DevTools: a jump keeps types and identities, and is not echoed", async () => {
  using redux = extension();
  const module = createModule("odd", {
    schema: { facts: { rich: t.unknown(), same: t.unknown(), fn: t.unknown(), late: t.number() } },
  });
  const rich = { at: new Date(5), ids: new Map([[1n, new Set([NaN])]]) };
  const initialFacts = { rich, same: [1], fn: () => 1 };
  using system = await started(createSystem({ module, initialFacts, ...redux.config }));
  system.batch(() => Object.assign(system.facts, { rich: null, late: 1 }));
  redux.press("JUMP_TO_STATE", redux.seen.states[0]);
  assertEquals(system.getSnapshot().facts, initialFacts);
  assertStrictEquals(system.facts.same, initialFacts.same);
  redux.press("JUMP_TO_ACTION", redux.seen.states[1]);
  await flush();
  assertEquals([system.facts.rich, system.facts.late], [null, 1]);
  assertEquals([redux.seen.actions, redux.errors], [[{ type: "set rich, late" }], []]);
});

Deno.test("Redux DevTools: a jump cancels runs and starts none", async () => {
  using redux = extension();
  const server = new Server<number, string>();
  using system = await started(createSystem({ module: loader(server), ...redux.config }));
  for (const id of [1, 2]) {
    system.facts.id = id;
    await flush();
  }
  const sent = redux.seen.actions.length;
  redux.press("JUMP_TO_STATE", redux.seen.states[1]);
  await system.settle();
  assertEquals([system.facts.id, only(system.inspect().unmet).state], [1, "parked"]);
  assertEquals([server.aborted, redux.seen.actions.length], [[true, true], sent]);
});

Deno.test("Redux DevTools: commit, rollback, reset, pause, import and the dispatcher", () => {
  using redux = extension();
  using system = createSystem({ module: counter, ...redux.config });
  const counts = () => [system.facts.count, redux.seen.states.map((s) => JSON.parse(s).count)];
  redux.tell({ type: "START" });
  redux.tell({ type: "ACTION", payload: '{ "type": "add", "by": 1 }' });
  assertEquals(counts(), [1, [0, 1]]);
  redux.press("COMMIT");
  system.facts.count = 2;
  assertEquals(counts(), [2, [1, 2]]);
  redux.press("ROLLBACK", redux.seen.states[0]);
  assertEquals(counts(), [1, [1]]);
  redux.press("RESET");
  assertEquals(counts(), [0, [0]]);
  for (const count of [3, 4]) {
    redux.press("PAUSE_RECORDING");
    system.facts.count = count;
  }
  assertEquals(counts(), [4, [0, 4]]);
  const nextLiftedState = { computedStates: [{ state: { count: 8 } }, { state: { count: 9 } }] };
  redux.press("IMPORT_STATE", undefined, { nextLiftedState });
  assertEquals([system.facts.count, redux.seen.actions.at(-1), redux.errors], [9, null, []]);
  assertEquals(JSON.parse(redux.seen.states.at(-1)!), nextLiftedState);
});

Deno.test("Redux DevTools: a state that does not fit is reported, and changes nothing", () => {
  using redux = extension();
  using system = createSystem({ module: counter, ...redux.config });
  const codes = {
    '{ "label": "new", "count": "one" }': "INVALID_FACT",
    '{ "label": "new"': "UNREADABLE_TEXT",
    "[]": "INVALID_SNAPSHOT",
  };
  for (const [state, code] of Object.entries(codes)) {
    redux.press("JUMP_TO_STATE", state);
    assertError(only(redux.errors.splice(0)), code, "devtools");
  }
  assertEquals({ ...system.facts }, { count: 0, label: "" });
});

Deno.test("Redux DevTools: states are bounded, and a pause says which way it goes", () => {
  using redux = extension();
  using system = createSystem({ module: counter, ...redux.config });
  assertEquals(redux.seen.maxAge, 50);
  [false, true, true, false].forEach((status, i) => {
    redux.press("PAUSE_RECORDING", undefined, { status });
    system.facts.count = i + 1;
  });
  assertEquals(redux.seen.states.map((state) => JSON.parse(state).count), [0, 1, 4]);
});

Deno.test("Redux DevTools: a payload with a field named action is nested, to keep its type", () => {
  using redux = extension();
  using system = createSystem({ module: counter, ...redux.config });
  system.dispatch({ type: "add", by: 1, action: "click" } as never);
  assertEquals(redux.seen.actions, [{ type: "add", payload: { by: 1, action: "click" } }]);
});

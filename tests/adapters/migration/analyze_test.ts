import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { createSlice } from "@reduxjs/toolkit";
import { createActor, createMachine } from "xstate";
import { createJSONStorage, persist } from "zustand/middleware";
import { createStore } from "zustand/vanilla";
import { SetpointError } from "@setpoint/core";
import {
  analyzeReduxSlice,
  analyzeXStateMachine,
  analyzeZustandStore,
  generateMigrationChecklist,
  generateModuleCode,
  type ModuleDescription,
} from "@setpoint/core/migration";
import * as sources from "./sources.ts";

const left = ({ untranslated }: ModuleDescription) => untranslated.map(({ path }) => path);

Deno.test("what is left of a slice is listed, with its source", () => {
  const cart = analyzeReduxSlice(sources.cartSlice);
  assertEquals(left(cart), [
    "reducers.clamp",
    "reducers.redeem.prepare",
    "selectors.doubled",
    "extraReducers",
  ]);
  assertStringIncludes(generateModuleCode(cart), "Math.min(action.payload, 10)");
  assertEquals(left(analyzeReduxSlice(sources.thunkSlice)), [
    "reducers.load",
    "reducers.bump",
    "extraReducers",
  ]);
});

Deno.test("a reducer that only starts like a simple one is not half translated", () => {
  const bodies = [
    "s.n = 1 + s.n",
    "s.n += a.payload.amount",
    "s.n = s.n + 1 * 2",
    "s.n++; if (s.n > 9) s.n = 0",
    "s.n = 1; return { n: 2 }",
    "s.n = limit",
    "s.n = 1n",
    "s.n = 'text'",
    "s.n = s.other + 1",
    "s.missing = 1",
    "s.text = 'a\\'b'",
    "s.text = `a`",
    "s.text += a.payload",
    "s.list.push(1, 2)",
    "s.n = a.payload; s.text = a.payload",
  ];
  const reducers = Object.fromEntries(
    bodies.map((body) => [body, new Function("s", "a", body) as () => void]),
  );
  const slice = createSlice({
    name: "x",
    initialState: { n: 0, other: 0, text: "", list: [] },
    reducers,
  });
  assertEquals(
    left(analyzeReduxSlice(slice)).slice(0, -1),
    bodies.map((body) => `reducers.${body}`),
  );
});

Deno.test("a Zustand store is described by its first state, not its live one", () => {
  const store = sources.createCounter();
  store.getState().rename("a user's secret");
  const counter = analyzeZustandStore(store, "counter");
  assertEquals(counter.facts, [{ name: "count", initial: 1 }, {
    name: "label",
    initial: "clicks",
  }]);
  assertEquals(left(counter), ["state.doubled", "state.load"]);
});

Deno.test("persistence, renamed facts and values with no literal are listed", () => {
  const storage = createJSONStorage(() => ({ getItem: () => null, setItem() {}, removeItem() {} }));
  const store = createStore(persist(() => ({ n: 0 }), { name: "app", storage }));
  assertEquals(left(analyzeZustandStore(store)), ["persist"]);
  assertEquals(
    left(analyzeZustandStore(sources.awkwardStore)).slice(0, 4),
    ["state.__proto__", "state.$store", "state.a.b", "state.client"],
  );
});

Deno.test("what is left of a machine is listed", () => {
  assertEquals(left(analyzeXStateMachine(sources.editorMachine)), ["states.viewing.on.key.*"]);
  assertEquals(left(analyzeXStateMachine(sources.paymentMachine)), [
    "states.idle.on.PAY[0](hasAmount)",
    "states.idle.on.PAY[1]",
    "states.idle.on.FORCE.actions[0](log)",
    "states.idle.on.FORCE.actions[1].amount",
    "states.idle.on.BACK",
    "states.idle.entry",
    "states.paying.invoke[0]",
    "states.done.after.10",
    "states.done.reenter",
  ]);
  const states = { waiting: { after: { 10: "late" } }, late: {} };
  const watchdog = createMachine({ initial: "waiting", on: { PING: ".waiting" }, states });
  assertEquals(left(analyzeXStateMachine(watchdog)), ["states.waiting.reenter"]);
  assertEquals(left(analyzeXStateMachine(sources.parallelMachine)), ["context", "states"]);
});

Deno.test("the wrong kind of object is refused, with the right kind named", () => {
  const mistakes: [(source: never) => unknown, unknown, string][] = [
    [analyzeReduxSlice, sources.cartSlice.reducer, "createSlice"],
    [analyzeZustandStore, sources.createCounter().getState(), "createStore"],
    [analyzeXStateMachine, sources.editorMachine.config, "createMachine"],
    [analyzeXStateMachine, createActor(sources.editorMachine), "createMachine"],
    [generateModuleCode, sources.cartSlice, "an analyzer"],
    [generateMigrationChecklist, "mobx", "redux, zustand, xstate"],
  ];
  for (const [run, source, hint] of mistakes) {
    assertThrows(() => run(source as never), SetpointError, hint);
    assertThrows(() => run(undefined as never), SetpointError, hint);
  }
});

Deno.test("each checklist names its library's bridge", () => {
  for (const library of ["redux", "zustand", "xstate"] as const) {
    const steps = generateMigrationChecklist(library);
    assert(steps.some((step) => step.toLowerCase().includes(`bridge${library}`)));
  }
});

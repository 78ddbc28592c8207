import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { configureStore } from "@reduxjs/toolkit";
import fc from "fast-check";
import { createActor, SimulatedClock } from "xstate";
import { createSystem } from "@setpoint/core";
import {
  analyzeReduxSlice,
  analyzeXStateMachine,
  analyzeZustandStore,
  generateModuleCode,
} from "@setpoint/core/migration";
import * as sources from "./sources.ts";

const descriptions = {
  cart: analyzeReduxSlice(sources.cartSlice),
  thunk: analyzeReduxSlice(sources.thunkSlice),
  counter: analyzeZustandStore(sources.createCounter()),
  awkward: analyzeZustandStore(sources.awkwardStore, sources.AWKWARD_TEXT),
  editor: analyzeXStateMachine(sources.editorMachine),
  payment: analyzeXStateMachine(sources.paymentMachine),
  parallel: analyzeXStateMachine(sources.parallelMachine),
};

/** Generates a module, imports it and gives a running system of it. */
async function run(name: keyof typeof descriptions, onError?: (error: Error) => void) {
  const code = generateModuleCode(descriptions[name])
    .replace('"@setpoint/core"', JSON.stringify(import.meta.resolve("@setpoint/core")));
  const [module] = Object.values(await import(`data:text/typescript,${encodeURIComponent(code)}`));
  const system = createSystem({ module, errorBoundary: { onError } } as never) as unknown as {
    facts: Record<string, unknown>;
    derive: Record<string, unknown>;
    dispatch(event: { type: string; payload?: unknown }): void;
    start(): void;
    settle(): Promise<void>;
  } & Disposable;
  system.start();
  return system;
}

Deno.test("every generated module type-checks", async () => {
  const folder = await Deno.makeTempDir();
  try {
    for (const [name, description] of Object.entries(descriptions)) {
      await Deno.writeTextFile(`${folder}/${name}.ts`, generateModuleCode(description));
    }
    const { success, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["check", "--config", "deno.json", folder],
      cwd: new URL("../../../", import.meta.url),
    }).output();
    assertEquals(success, true, new TextDecoder().decode(stderr));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("a slice's module does what the slice does", async () => {
  using system = await run("cart");
  const store = configureStore({ reducer: sources.cartSlice.reducer });
  const { increment, remove, toggle, note, redeem } = sources.cartSlice.actions;
  for (const action of [increment(), remove(3), toggle(), note("fragile"), redeem("x"), toggle()]) {
    store.dispatch(action);
    system.dispatch({ type: action.type.split("/")[1], payload: action.payload });
    assertEquals<unknown>({ ...system.facts }, store.getState());
  }
  assertEquals(system.derive.noteCount, 2);
  assertThrows(() => system.dispatch({ type: "clamp" }), Error, "Not migrated yet: reducers.clamp");
});

Deno.test("a store's module does what the store does", async () => {
  using system = await run("counter");
  const store = sources.createCounter();
  for (const [type, payload] of [["add", 4], ["rename", "taps"], ["reset"]] as const) {
    store.getState()[type](payload as never);
    system.dispatch({ type, payload });
    const { count, label } = store.getState();
    assertEquals({ ...system.facts }, { count, label });
  }
});

Deno.test("a machine's module follows the machine through any events and waits", async () => {
  const step = fc.constantFrom<string | number>("EDIT", "SAVE", "key.down", "key.down", 300, 300);
  for (
    const steps of fc.sample(fc.array(step, { minLength: 12, maxLength: 12 }), {
      seed: 5,
      numRuns: 30,
    })
  ) {
    using system = await run("editor");
    using time = new FakeTime();
    const clock = new SimulatedClock();
    const actor = createActor(sources.editorMachine, { clock }).start();
    for (const step of [...steps, "CLOSE"]) {
      if (typeof step === "number") clock.increment(step);
      else {
        actor.send({ type: step });
        system.dispatch({ type: step });
      }
      await time.tickAsync(typeof step === "number" ? step : 0);
      await time.tickAsync(0);
      const { value, context } = actor.getSnapshot();
      const state = typeof value === "string" ? value : Object.entries(value)[0].join(".");
      assertEquals({ ...system.facts }, { ...context, state }, `${steps}`);
    }
  }
});

Deno.test("a guard or an actor that is left to write fails loudly", async () => {
  const errors: Error[] = [];
  using system = await run("payment", (error) => errors.push(error));
  assertThrows(() => system.dispatch({ type: "PAY" }), Error, "states.idle.on.PAY");
  system.dispatch({ type: "FORCE" });
  await system.settle();
  assertEquals({ ...system.facts }, { amount: 0, state: "CA", state2: "paying" });
  assertStringIncludes(errors[0].message, "states.paying.invoke[0]");
});

Deno.test("awkward names and values arrive as data", async () => {
  using system = await run("awkward");
  const { rich, rows } = sources.awkwardStore.getState();
  assertEquals({ ...system.facts }, {
    [sources.AWKWARD_TEXT]: sources.AWKWARD_TEXT,
    __proto__2: 1,
    $store2: 2,
    a_b2: 3,
    a_b: 4,
    rich,
    rows,
    ratio: NaN,
    client: undefined,
  });
});

Deno.test("modules with little in them still run", async () => {
  using thunk = await run("thunk");
  using parallel = await run("parallel");
  assertEquals([{ ...thunk.facts }, { ...parallel.facts }], [{ value: 0 }, {}]);
});

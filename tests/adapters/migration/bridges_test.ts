import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { configureStore } from "@reduxjs/toolkit";
import { createActor, createMachine } from "xstate";
import { createModule, createSystem, SetpointError, t } from "@setpoint/core";
import { bridgeRedux, bridgeXState, bridgeZustand } from "@setpoint/core/migration";
import { cartSlice, createCounter, editorMachine } from "./sources.ts";

const module = createModule("mirror", {
  schema: { facts: { count: t.number(), label: t.string(), notes: t.array<string>() } },
  init: (facts) => {
    facts.count = 99;
    facts.label = "";
    facts.notes = [];
  },
});

function createCart() {
  const sent: string[] = [];
  const store = configureStore({
    reducer: cartSlice.reducer,
    middleware: (defaults) =>
      defaults().concat(() => (next: (action: unknown) => unknown) => (action: unknown) => {
        sent.push((action as { type: string }).type.split("/")[1]);
        return next(action);
      }),
  });
  return { store, sent };
}

Deno.test("Redux: changes cross both ways, once, until the bridge stops", () => {
  using system = createSystem({ module });
  const { store, sent } = createCart();
  const stop = bridgeRedux(system, store, {
    count: { select: (state) => state.count, update: cartSlice.actions.clamp },
  });
  assertEquals(system.facts.count, 0);
  store.dispatch(cartSlice.actions.increment());
  assertEquals(system.facts.count, 1);
  system.facts.count = 5;
  assertEquals([store.getState().count, sent], [5, ["increment", "clamp"]]);
  stop();
  system.facts.count = 7;
  store.dispatch(cartSlice.actions.increment());
  assertEquals([system.facts.count, store.getState().count], [7, 6]);
});

Deno.test("Redux: the store has the last word, also when it does not change", () => {
  using system = createSystem({ module });
  const { store, sent } = createCart();
  bridgeRedux(system, store, {
    count: { select: (state) => state.count, update: cartSlice.actions.clamp },
  });
  for (const count of [50, 60]) {
    system.facts.count = count;
    assertEquals(system.facts.count, 10);
  }
  assertEquals(sent, ["clamp", "clamp"]);
});

Deno.test("Redux: a selector that makes a new value each time causes no echo", () => {
  using system = createSystem({ module });
  const { store, sent } = createCart();
  bridgeRedux(system, store, {
    notes: {
      select: (state) => [...state.notes],
      update: (notes) => cartSlice.actions.note(notes.at(-1)!),
    },
  });
  system.facts.notes = ["gift", "fragile"];
  system.batch(() => store.dispatch(cartSlice.actions.note("heavy")));
  assertEquals([system.facts.notes, sent], [["gift", "fragile", "heavy"], ["note", "note"]]);
});

Deno.test("Zustand: facts written together all arrive, and fields set together are heard once", () => {
  using system = createSystem({ module });
  const store = createCounter();
  bridgeZustand(system, store, ["count", "label"]);
  system.batch(() => {
    system.facts.count = 2;
    system.facts.label = "taps";
  });
  assertEquals([store.getState().count, store.getState().label], [2, "taps"]);
  const heard: unknown[] = [];
  system.subscribe(["count", "label"], () => heard.push([system.facts.count, system.facts.label]));
  store.getState().reset();
  assertEquals(heard, [[-1, "none"]]);
});

Deno.test("Zustand: what a listener on either side writes in answer crosses too", () => {
  using system = createSystem({ module });
  const store = createCounter();
  bridgeZustand(system, store, ["count", "label"]);
  system.watch("count", (count) => count === 2 && (system.facts.label = "two"));
  store.subscribe(({ count }) => count === 3 && store.setState({ count: 4 }));
  store.setState({ count: 2 });
  assertEquals(store.getState().label, "two");
  system.facts.count = 3;
  assertEquals([system.facts.count, store.getState().count], [4, 4]);
});

Deno.test("Zustand: a value that breaks the schema is reported once, and the rest crosses", () => {
  using system = createSystem({ module });
  const store = createCounter();
  const errors: Error[] = [];
  bridgeZustand(system, store, ["count", "label"], { onError: (error) => errors.push(error) });
  store.setState({ count: "many" as never, label: "a" });
  store.setState({ label: "b" });
  assertEquals([system.facts.count, system.facts.label, errors.length], [1, "b", 1]);
  assertStringIncludes(errors[0].message, '"count"');
});

Deno.test("a mistake that shows at once is thrown, and leaves nothing tied", () => {
  using system = createSystem({ module });
  const store = createCounter();
  // @ts-expect-error: the fact is a string
  const mistyped = () => bridgeZustand(system, store, { label: (state) => state.count });
  assertThrows(mistyped, SetpointError, '"label"');
  // @ts-expect-error: there is no such fact
  assertThrows(() => bridgeZustand(system, store, { total: () => 1 }), SetpointError, "total");
  store.setState({ count: "text" as never });
  assertEquals(system.facts.label, "");
});

Deno.test("XState: facts of a namespaced system follow an actor and send it events", () => {
  using system = createSystem({ modules: { editor: module } });
  const actor = createActor(editorMachine).start();
  const stop = bridgeXState(system, actor, {
    "editor.count": ({ context }) => context.edits,
    "editor.label": {
      select: (snapshot) => snapshot.matches("editing") ? "editing" : "viewing",
      update: (label) => ({ type: label === "editing" ? "EDIT" : "SAVE" }),
    },
  });
  const { editor } = system.facts;
  editor.label = "editing";
  assertEquals(actor.getSnapshot().value, { editing: "clean" });
  editor.label = "viewing";
  assertEquals(editor.label, "editing", "a clean editor ignores SAVE");
  actor.send({ type: "key.down" });
  assertEquals(editor.count, 1);
  stop();
  actor.send({ type: "key.down" });
  assertEquals(editor.count, 1);
  actor.stop();
});

Deno.test("a bridge refuses what is not a live store, and missing links", () => {
  using system = createSystem({ module });
  const store = createCounter();
  const mistakes: [bridge: () => unknown, message: string][] = [
    [() => bridgeRedux(system, cartSlice as never, {}), "not a slice"],
    [() => bridgeZustand(system, store.getState() as never, {}), "not its state"],
    [() => bridgeXState(system, editorMachine as never, {}), "not a machine"],
    [() => bridgeZustand(system, store, undefined as never), "needs links"],
  ];
  for (const [bridge, message] of mistakes) assertThrows(bridge, SetpointError, message);
});

for (const isHandled of [true, false]) {
  Deno.test(`XState: an error is ${isHandled ? "left to the app" : "reported"}`, async () => {
    using system = createSystem({ modules: { editor: module } });
    const actor = createActor(createMachine({ on: { fail: { actions: () => JSON.parse("{") } } }));
    const handled: unknown[] = [];
    const reported: Error[] = [];
    if (isHandled) actor.subscribe({ error: (error) => handled.push(error) });
    bridgeXState(system, actor.start(), { "editor::label": ({ status }) => status }, {
      onError: (error) => reported.push(error),
    });
    actor.send({ type: "fail" });
    // XState would rethrow it from a timer.
    await new Promise((resolve) => setTimeout(resolve));
    assertEquals(system.facts.editor.label, "error");
    assertEquals([handled.length, reported.length], isHandled ? [1, 0] : [0, 1]);
    assertEquals((handled[0] ?? reported[0].cause) instanceof SyntaxError, true);
  });
}

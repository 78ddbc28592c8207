// An event with a payload that changes one fact.
import { configureStore, createSlice, type PayloadAction } from "@reduxjs/toolkit";
import { assign, createActor, createMachine } from "xstate";
import { createModule, createSystem, t } from "@setpoint/core";
import type { Group } from "../group.ts";

const counter = createModule("counter", {
  schema: { facts: { count: t.number().default(0) }, events: { add: { by: t.number() } } },
  events: { add: (facts, { by }) => void (facts.count += by) },
});

export const event: Group = {
  times: 10_000,
  ms: 250,
  subjects: {
    "Redux Toolkit"() {
      const { reducer, actions } = createSlice({
        name: "counter",
        initialState: { count: 0 },
        reducers: {
          add: (state, { payload }: PayloadAction<{ by: number }>) =>
            void (state.count += payload.by),
        },
      });
      const store = configureStore({ reducer, devTools: false });
      return {
        step: () => store.dispatch(actions.add({ by: 1 })),
        done: (n) => store.getState().count === n,
      };
    },
    "XState"() {
      const actor = createActor(createMachine({
        types: {} as { context: { count: number }; events: { type: "add"; by: number } },
        context: { count: 0 },
        on: {
          add: { actions: assign({ count: ({ context, event }) => context.count + event.by }) },
        },
      })).start();
      return {
        step: () => actor.send({ type: "add", by: 1 }),
        done: (n) => actor.getSnapshot().context.count === n,
      };
    },
    "Setpoint"() {
      const system = createSystem({ module: counter });
      system.start();
      return { step: () => system.events.add({ by: 1 }), done: (n) => system.facts.count === n };
    },
    "Setpoint, by dispatch"() {
      const system = createSystem({ module: counter });
      system.start();
      return {
        step: () => system.dispatch({ type: "add", by: 1 }),
        done: (n) => system.facts.count === n,
      };
    },
    "Setpoint, namespaced"() {
      const system = createSystem({ modules: { counter } });
      system.start();
      return {
        step: () => system.events.counter.add({ by: 1 }),
        done: (n) => system.facts.counter.count === n,
      };
    },
  },
};

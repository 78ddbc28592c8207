import { emergentSystem as theirs } from "emergent";
import { emergentSystem as ours } from "@setpoint/core/loop";

type Event = { type: "add"; amount: number };
type Effect = { type: "store"; total: number } | { type: "count" };

const EVENTS = 1000;

for (const effectsEach of [1, 3]) {
  for (const [name, system] of [["setpoint", ours], ["emergent", theirs]] as const) {
    const state = { total: 0, ran: 0 };
    const loop = system<Event, Effect, number, object, object>()({
      getState: () => state.total,
      handlers: {
        add(total, { amount }) {
          const store: Effect = { type: "store", total: total + amount };
          return effectsEach === 1 ? [store] : [store, { type: "count" }, { type: "count" }];
        },
      },
      executors: {
        store({ total }) {
          state.total = total;
          state.ran++;
        },
        count: () => void state.ran++,
      },
      handlerContext: {},
      executorContext: {},
    });

    const group = `${EVENTS} dispatches, ${effectsEach} effect(s) each`;
    Deno.bench(name, { group, baseline: name === "setpoint" }, async () => {
      state.ran = 0;
      for (let n = 0; n < EVENTS; n++) loop.dispatch({ type: "add", amount: 1 });
      // Emergent leaves effects to microtasks, so both are timed until every effect has run.
      do await null; while (state.ran < EVENTS * effectsEach);
    });
  }
}

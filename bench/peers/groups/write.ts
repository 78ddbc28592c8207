// A write that one watcher hears.
import * as preact from "@preact/signals-core";
import * as alien from "alien-signals";
import { createStore } from "zustand/vanilla";
import { createModule, createSystem, t } from "@setpoint/core";
import type { Group } from "../group.ts";

const counter = createModule("counter", { schema: { facts: { count: t.number().default(0) } } });

export const write: Group = {
  times: 10_000,
  ms: 250,
  subjects: {
    "alien-signals"() {
      let heard = 0;
      const count = alien.signal(0);
      alien.effect(() => void (heard = count()));
      return { step: (n) => count(n), done: (n) => heard === n };
    },
    "Preact Signals"() {
      let heard = 0;
      const count = preact.signal(0);
      preact.effect(() => void (heard = count.value));
      return { step: (n) => count.value = n, done: (n) => heard === n };
    },
    "Zustand"() {
      let heard = 0;
      const store = createStore(() => ({ count: 0 }));
      store.subscribe((state) => heard = state.count);
      return { step: (count) => store.setState({ count }), done: (n) => heard === n };
    },
    "Setpoint"() {
      const system = createSystem({ module: counter });
      let heard = 0;
      system.start();
      system.watch("count", (count) => heard = count);
      return { step: (n) => system.facts.count = n, done: (n) => heard === n };
    },
    "Setpoint, namespaced"() {
      const system = createSystem({ modules: { counter } });
      let heard = 0;
      system.start();
      system.watch("counter.count", (count) => heard = count);
      return { step: (n) => system.facts.counter.count = n, done: (n) => heard === n };
    },
  },
};

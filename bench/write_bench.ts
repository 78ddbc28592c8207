// A write that one watcher hears.
import "./production.ts";
import * as preact from "@preact/signals-core";
import * as alien from "alien-signals";
import { createStore } from "zustand/vanilla";
import { createModule, createSystem, t } from "@setpoint/core";
import { compare } from "./measure.ts";

const counter = createModule("counter", { schema: { facts: { count: t.number().default(0) } } });

compare("a write with one watcher", { times: 1000 }, {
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
    const { hear, done } = listener();
    system.start();
    system.watch("count", hear);
    return { step: (n) => system.facts.count = n, done };
  },
  "Setpoint, namespaced"() {
    const system = createSystem({ modules: { counter } });
    const { hear, done } = listener();
    system.start();
    system.watch("counter.count", hear);
    return { step: (n) => system.facts.counter.count = n, done };
  },
});

/** Each peer calls one function in this process, which V8 inlines. So do our two cases. */
function listener() {
  let heard = 0;
  return { hear: (count: number) => heard = count, done: (n: number) => heard === n };
}

// 1,000 mounted rows, of which one changes: the time from the write until React has committed.
import { Window } from "happy-dom";
import { createElement, useSyncExternalStore } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import { create } from "zustand";
import { collection, createModule, createSystem, t } from "@setpoint/core";
import { useFact, useSelector } from "@setpoint/core/react";
import type { Subject } from "../../measure.ts";
import type { Group } from "../group.ts";

const window = new Window();
Object.assign(globalThis, { window, document: window.document });

const ids = Array.from({ length: 1000 }, (_, i) => i);
const keys = ids.map((id) => `row${id}`);

/** Each step has to render exactly one row, and put its number on the page. */
function rows(useRow: (id: number) => unknown, write: (id: number, n: number) => void): Subject {
  let renders = 0;
  const Row = ({ id }: { id: number }) => (renders++, createElement("li", null, `${useRow(id)}`));
  const list = document.createElement("ul");
  flushSync(() => createRoot(list).render(ids.map((id) => createElement(Row, { id, key: id }))));
  const items = [...list.children];
  return {
    step: (n) => flushSync(() => write(n % ids.length, n)),
    done: (n) => renders === ids.length + n && items[n % ids.length].textContent === `${n}`,
  };
}

export const facts: Group = {
  times: 20,
  subjects: {
    "Zustand"() {
      const useStore = create(() => Object.fromEntries(keys.map((key) => [key, 0])));
      return rows(
        (id) => useStore((state) => state[keys[id]]),
        (id, n) => useStore.setState({ [keys[id]]: n }),
      );
    },
    "Setpoint"() {
      const facts = Object.fromEntries(keys.map((key) => [key, t.number().default(0)]));
      const system = createSystem({ module: createModule("rows", { schema: { facts } }) });
      system.start();
      return rows((id) => useFact(system, keys[id]), (id, n) => system.facts[keys[id]] = n);
    },
  },
};

export const list: Group = {
  times: 20,
  subjects: {
    "Zustand"() {
      const useStore = create(() => ({ list: ids.map(() => 0) }));
      return rows(
        (id) => useStore((state) => state.list[id]),
        (id, n) => useStore.setState(({ list }) => ({ list: list.with(id, n) })),
      );
    },
    "Setpoint"() {
      const facts = { list: t.array<number>().default(() => ids.map(() => 0)) };
      const system = createSystem({ module: createModule("rows", { schema: { facts } }) });
      system.start();
      return rows(
        (id) => useSelector(system, (state) => state.list[id]),
        (id, n) => system.facts.list = system.facts.list.with(id, n),
      );
    },
  },
};

export const keyed: Group = {
  times: 20,
  subjects: {
    "Zustand"() {
      const useStore = create(() => ({ byId: Object.fromEntries(ids.map((id) => [id, 0])) }));
      return rows(
        (id) => useStore((state) => state.byId[id]),
        (id, n) => useStore.setState(({ byId }) => ({ byId: { ...byId, [id]: n } })),
      );
    },
    "Setpoint"() {
      const facts = { byId: collection<number, number>(t.number()) };
      const system = createSystem({ module: createModule("rows", { schema: { facts } }) });
      for (const id of ids) system.facts.byId.set(id, 0);
      system.start();
      return rows(
        (id) => useSelector(system, (state) => state.byId.get(id)),
        (id, n) => system.facts.byId.set(id, n),
      );
    },
    // What React itself takes to pass 999 siblings and commit one row, which no library can save.
    "React, with a bare store for each row"() {
      const stores = ids.map(() => {
        const store = {
          value: 0,
          notify() {},
          get: (): number => store.value,
          subscribe: (notify: () => void) => (store.notify = notify, () => {}),
        };
        return store;
      });
      return rows(
        (id) => useSyncExternalStore(stores[id].subscribe, stores[id].get),
        (id, n) => (stores[id].value = n, stores[id].notify()),
      );
    },
  },
};

import { typeOf } from "../../core/codec/mod.ts";
import type { ModuleDescription } from "./description.ts";
import { Draft, expectSource } from "./draft.ts";
import { readAction } from "./simple_writes.ts";

/** The parts of a Zustand store, or of the hook that `create` returns, that are read. */
export interface ZustandSource {
  /** Gives its state now. */
  getState(): unknown;
  /** Gives its first state. */
  getInitialState?(): unknown;
}

/** Describes a Zustand store as a module called `name`. It runs no action. */
export function analyzeZustandStore(store: ZustandSource, name = "store"): ModuleDescription {
  expectSource(
    typeof store?.getState === "function",
    "analyzeZustandStore",
    "what Zustand's create or createStore returns, not its state",
  );
  const draft = new Draft(name, "zustand");
  // The live state may hold a user's data, which has no place in source code.
  const state = store.getInitialState ? store.getInitialState() : store.getState();
  const fields = Object.entries(
    Object.getOwnPropertyDescriptors(typeOf(state) === "Object" ? state : { value: state }),
  );

  const data = fields.filter(([, { get, value }]) => !get && typeof value !== "function");
  draft.addFacts(data.map(([key, { value }]) => [key, value]), "state");
  for (const [key, { get, value }] of fields) {
    const path = `state.${key}`;
    if (get) draft.addTodo(path, "Write this getter as a derivation.", get);
    else if (typeof value === "function") draft.addEvent(key, path, value, readAction(value));
  }
  if ("persist" in store) {
    draft.addTodo(
      "persist",
      "Use persistencePlugin with the same key. It reads what Zustand stored.",
    );
  }
  return draft.description;
}

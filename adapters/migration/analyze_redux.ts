import { typeOf } from "../../core/codec/mod.ts";
import type { ModuleDescription } from "./description.ts";
import { Draft, expectSource } from "./draft.ts";
import { readReducer, readSelector } from "./simple_writes.ts";

/** The parts of a Redux Toolkit slice that are read. */
export interface ReduxSlice {
  /** Its name. */
  name: string;
  /** Gives its first state. */
  getInitialState(): unknown;
  /** Its action creators. */
  actions: object;
  /** Its reducers. */
  caseReducers: object;
  /** Its selectors. */
  selectors?: object;
}

/** A slice does not expose `prepare`. So this calls the action creator, and looks at the action. */
function hasPrepare(createAction: (payload: unknown) => { payload?: unknown }): boolean {
  const probe = {};
  try {
    const action = createAction(probe);
    return action.payload !== probe || Object.keys(action).length > 2;
  } catch {
    return true;
  }
}

/** Describes a slice from `createSlice` as a module. It runs no reducer and no thunk. */
export function analyzeReduxSlice(slice: ReduxSlice): ModuleDescription {
  expectSource(
    typeof slice?.getInitialState === "function" && slice.caseReducers && slice.actions,
    "analyzeReduxSlice",
    "what Redux Toolkit's createSlice returns, not its options, its reducer or a store",
  );
  const draft = new Draft(slice.name, "redux");
  const { facts, derivations } = draft.description;
  const state = slice.getInitialState();
  const hasFields = typeOf(state) === "Object";
  draft.addFacts(hasFields ? Object.entries(state as object) : [["value", state]], "initialState");

  for (const [name, createAction] of Object.entries(slice.actions)) {
    const path = `reducers.${name}`;
    const reducer = (slice.caseReducers as Record<string, unknown>)[name];
    // For `create.asyncThunk` the slice has an object of reducers, one for each outcome.
    if (typeof reducer !== "function") {
      draft.addTodo(path, "Write this thunk and its reducers as a constraint and a resolver.");
      continue;
    }
    draft.addEvent(name, path, reducer, hasFields ? readReducer(reducer) : undefined);
    if (hasPrepare(createAction)) {
      draft.addTodo(`${path}.prepare`, "Build the payload where the event is sent.");
    }
  }

  for (const [name, { unwrapped }] of Object.entries(slice.selectors ?? {})) {
    const read = hasFields ? readSelector(unwrapped) : undefined;
    const fact = facts.find((fact) => fact.name === read?.fact);
    const hasLength = Array.isArray(fact?.initial) || typeof fact?.initial === "string";
    const isFree = /^[a-z]\w*$/i.test(name) && !facts.some((fact) => fact.name === name);
    if (read && fact && isFree && (hasLength || !read.length)) derivations.push({ name, ...read });
    else {
      const original = unwrapped?.resultFunc ?? unwrapped;
      draft.addTodo(`selectors.${name}`, "Write it as a derivation, or read the fact.", original);
    }
  }

  draft.addTodo(
    "extraReducers",
    "A slice does not show them. If it has any, write them as events.",
  );
  return draft.description;
}

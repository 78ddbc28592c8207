import {
  createContext,
  createElement,
  type ReactElement,
  type ReactNode,
  useContext,
  useEffect,
} from "react";
import type { Store } from "../../core/contract/mod.ts";
import { type AnyStore, isDefinition, requireProvided, startOnce } from "../../core/observe/mod.ts";

const StoreContext = /* @__PURE__ */ createContext<AnyStore | undefined>(undefined);

/** The props of {@linkcode SetpointProvider}. */
export interface SetpointProviderProps {
  /** A store, a system or a worker's mirror. */
  store: AnyStore;
  /** The components that may use it. */
  children?: ReactNode;
}

/** Gives a store to the hooks below it. On mount, it starts a store that has never been started. */
export function SetpointProvider({ store, children }: SetpointProviderProps): ReactElement {
  useEffect(() => startOnce(store), [store]);
  return createElement(StoreContext.Provider, { value: store }, children);
}

/** The store of the nearest `SetpointProvider`. Name its type as `useStore<typeof store>()`. */
export function useStore<S extends AnyStore = Store>(): S {
  return requireProvided(useContext(StoreContext), "<SetpointProvider store={…}>") as S;
}

/** A hook's arguments with the store first. The form that takes a definition has it from the provider. */
export function useStoreFirst<Arguments>(args: unknown[]): Arguments {
  // React allows a context to be read on a condition.
  return (isDefinition(args[0]) ? [useStore(), ...args] : args) as Arguments;
}

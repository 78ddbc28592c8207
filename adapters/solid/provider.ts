import {
  createComponent,
  createContext,
  createEffect,
  createMemo,
  type JSX,
  untrack,
  useContext,
} from "solid-js";
import type { Store } from "../../core/contract/mod.ts";
import { type AnyStore, isDefinition, requireProvided, startOnce } from "../../core/observe/mod.ts";

const StoreContext = /* @__PURE__ */ createContext<() => AnyStore>();

/**
 * What Solid renders. Its own type does not pass `deno doc --lint`.
 *
 * @ignore
 */
export type Rendered = JSX.Element;

/** The props of {@linkcode SetpointProvider}. */
export interface SetpointProviderProps {
  /** A store, a system or a worker's mirror. */
  store: AnyStore;
  /** The components that may use it. */
  children?: Rendered;
}

/** Gives a store to the primitives below it. On mount, it starts a store that has never been started. */
export function SetpointProvider(props: SetpointProviderProps): Rendered {
  // The compiler makes a getter of `store={createStore()}`, which would make a store for each read.
  const getStore = createMemo(() => props.store);
  createEffect(() => {
    const store = getStore();
    untrack(() => startOnce(store));
  });
  return createComponent(StoreContext.Provider, {
    value: getStore,
    get children() {
      return props.children;
    },
  });
}

function useStoreAccessor(): () => AnyStore {
  return requireProvided(useContext(StoreContext), "<SetpointProvider store={…}>");
}

/** The store of the nearest `SetpointProvider`. Name its type as `useStore<typeof store>()`. */
export function useStore<S extends AnyStore = Store>(): S {
  return useStoreAccessor()() as S;
}

/** A hook's arguments with the store first. The form that takes a definition has it from the provider. */
export function useStoreFirst<Arguments>(args: unknown[]): Arguments {
  return (isDefinition(args[0]) ? [useStoreAccessor(), ...args] : args) as Arguments;
}

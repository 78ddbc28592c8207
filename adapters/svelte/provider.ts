import { getContext, onMount, setContext } from "svelte";
import type { Store } from "../../core/contract/mod.ts";
import { type AnyStore, isDefinition, requireProvided, startOnce } from "../../core/observe/mod.ts";

const STORE_KEY = /* @__PURE__ */ Symbol("setpoint");

/**
 * Gives a store to this component and those below it. On mount, it starts a store that has never
 * been started.
 */
export function provideStore(store: AnyStore): void {
  setContext(STORE_KEY, store);
  onMount(() => startOnce(store));
}

/** The store of the nearest `provideStore`. Name its type as `useStore<typeof store>()`. */
export function useStore<S extends AnyStore = Store>(): S {
  return requireProvided(getContext<S | undefined>(STORE_KEY), "provideStore(store)");
}

/** A hook's arguments with the store first. The form that takes a definition has it from the provider. */
export function useStoreFirst<Arguments>(args: unknown[]): Arguments {
  return (isDefinition(args[0]) ? [useStore(), ...args] : args) as Arguments;
}

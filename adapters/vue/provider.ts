import { getCurrentInstance, hasInjectionContext, inject, onMounted, provide } from "vue";
import type { Store } from "../../core/contract/mod.ts";
import { SetpointError } from "../../core/error.ts";
import { type AnyStore, isDefinition, requireProvided, startOnce } from "../../core/observe/mod.ts";

const STORE_KEY = /* @__PURE__ */ Symbol("setpoint");

/** The stores that components have provided. Vue's `inject` does not see a component's own. */
const ownStores = /* @__PURE__ */ new WeakMap<object, AnyStore>();

/**
 * Gives a store to this component and those below it, or to a whole `app`. A store that has never
 * been started is started when the component mounts or, for an app in a browser, at once.
 */
export function provideStore(
  store: AnyStore,
  app?: { provide(key: symbol, value: unknown): unknown },
): void {
  if (app) {
    app.provide(STORE_KEY, store);
    if (typeof document !== "undefined") startOnce(store);
    return;
  }
  const instance = getCurrentInstance();
  if (!instance) {
    throw new SetpointError("NO_PROVIDER", "Outside a component, provideStore() needs the app.");
  }
  ownStores.set(instance, store);
  provide(STORE_KEY, store);
  onMounted(() => startOnce(store));
}

/** The store of the nearest `provideStore`. Name its type as `useStore<typeof store>()`. */
export function useStore<S extends AnyStore = Store>(): S {
  const store = ownStores.get(getCurrentInstance()!) ??
    (hasInjectionContext() ? inject<AnyStore | undefined>(STORE_KEY, undefined) : undefined);
  return requireProvided(store, "provideStore(store)") as S;
}

/** A hook's arguments with the store first. The form that takes a definition has it from the provider. */
export function useStoreFirst<Arguments>(args: unknown[]): Arguments {
  return (isDefinition(args[0]) ? [useStore(), ...args] : args) as Arguments;
}

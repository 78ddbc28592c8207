import {
  getCurrentInstance,
  getCurrentScope,
  onScopeDispose,
  toRaw,
  toValue,
  watch,
  watchEffect,
  watchPostEffect,
} from "vue";
import type { Key, StoreView, SystemTypes, TypeIn, UnknownTypes } from "../../core/contract/mod.ts";
import type { AnyModule } from "../../core/module/mod.ts";
import {
  type AnyStore,
  createOptimistic,
  createScope,
  type FactName,
  type FollowedDerived,
  type FollowedFacts,
  followScope,
  hydrateFrom,
  type ModuleArguments,
  type OptimisticArguments,
  type OptimisticControls,
  type OptimisticStore,
  type Picked,
  type ScopedModule,
  type Sent,
  type WatchCallback,
  watchFromNow,
} from "../../core/observe/mod.ts";
import type { DerivedOf } from "../../core/store/mod.ts";
import { isServer, refTo, useSource } from "./use_source.ts";
import type { Given, ReadonlyRef } from "./types.ts";

/** Calls back with each change of a fact or derivation, until the current effect scope ends. */
export function useWatch<
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends Key<T> = Key<T>,
>(
  store: Given<StoreView<T>>,
  key: Given<K>,
  callback: WatchCallback<Picked<T, K, V>>,
): void;
/**
 * Calls back with each change of a fact.
 *
 * @deprecated Leave out `"fact"`.
 */
export function useWatch<
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends Key<T> = Key<T>,
>(
  store: Given<StoreView<T>>,
  kind: "fact",
  key: Given<K>,
  callback: WatchCallback<Picked<T, K, V>>,
): void;
export function useWatch(store: Given<AnyStore>, ...rest: unknown[]): void {
  const [key, callback] = rest.slice(-2) as [Given<string>, WatchCallback<unknown>];
  if (isServer()) return;
  watchEffect((onCleanup) => onCleanup(watchFromNow(toValue(store), toValue(key), callback)()));
}

/** What {@linkcode useOptimisticUpdate} gives. */
export interface OptimisticUpdateResult<T extends SystemTypes = UnknownTypes>
  extends OptimisticControls<T> {
  /** Whether any update is neither confirmed nor taken back yet. */
  isPending: ReadonlyRef<boolean>;
  /** What the resolver threw, if a run has failed since the last `mutate`. */
  error: ReadonlyRef<Error | null>;
}

/** Makes changes that show at once, and are taken back if the run of that type fails. */
export function useOptimisticUpdate<T extends SystemTypes, const K = string>(
  store: Given<OptimisticStore<T, K>>,
  ...rest: OptimisticArguments<TypeIn<T, K>>
): OptimisticUpdateResult<T> {
  const { state, ...controls } = createOptimistic(() => toValue(store), rest);
  return {
    ...controls,
    isPending: useSource(state<boolean>, "isPending" as const),
    error: useSource(state<Error | null>, "error" as const),
  };
}

/** Makes a system that lasts as long as the current effect scope. In a component it starts on mount. */
export function useModule<
  M extends AnyModule,
  F extends FactName<M> = never,
  D extends keyof DerivedOf<M> = never,
>(
  module: M,
  ...[options]: ModuleArguments<M, F, D>
): ScopedModule<M, ReadonlyRef<FollowedFacts<M, F, D>>, ReadonlyRef<FollowedDerived<M, F, D>>> {
  const scope = createScope(module, options);
  const { start, destroy } = scope.system;
  if (!getCurrentInstance()) start();
  else if (!isServer()) watchPostEffect(start);
  if (getCurrentScope()) onScopeDispose(destroy);
  return followScope(scope, options, (source) => refTo(() => source));
}

/**
 * Takes in a snapshot that came with a page, and each that takes its place. It writes the facts that
 * differ from what the server sent last.
 */
export function useHydrate(store: Given<AnyStore>, snapshot: Given<Sent>): void {
  // Facts are stored as they are given, so they must not be Vue's proxies.
  const take = () => hydrateFrom(toValue(store), toRaw(toValue(snapshot)));
  take();
  if (!isServer()) watch([() => toValue(store), () => toValue(snapshot)], take);
}

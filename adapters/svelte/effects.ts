import { onDestroy, onMount } from "svelte";
import type { Readable } from "svelte/store";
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
  type ModuleArguments,
  type OptimisticArguments,
  type OptimisticControls,
  type OptimisticStore,
  type Picked,
  type ScopedModule,
  type WatchCallback,
  watchFromNow,
} from "../../core/observe/mod.ts";
import type { DerivedOf } from "../../core/store/mod.ts";
import { toStore } from "./to_store.ts";

/** Calls back with each change of a fact or derivation, for as long as the component is mounted. */
export function useWatch<
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends Key<T> = Key<T>,
>(
  store: StoreView<T>,
  key: K,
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
  store: StoreView<T>,
  kind: "fact",
  key: K,
  callback: WatchCallback<Picked<T, K, V>>,
): void;
export function useWatch(store: AnyStore, ...rest: unknown[]): void {
  const [key, callback] = rest.slice(-2) as [string, WatchCallback<unknown>];
  onMount(watchFromNow(store, key, callback));
}

/** What {@linkcode useOptimisticUpdate} gives. */
export interface OptimisticUpdateResult<T extends SystemTypes = UnknownTypes>
  extends OptimisticControls<T> {
  /** Whether any update is neither confirmed nor taken back yet. */
  isPending: Readable<boolean>;
  /** What the resolver threw, if a run has failed since the last `mutate`. */
  error: Readable<Error | null>;
}

/** Makes changes that show at once, and are taken back if the run of that type fails. */
export function useOptimisticUpdate<T extends SystemTypes, const K = string>(
  store: OptimisticStore<T, K>,
  ...rest: OptimisticArguments<TypeIn<T, K>>
): OptimisticUpdateResult<T> {
  const { state, ...controls } = createOptimistic(() => store, rest);
  return { ...controls, isPending: toStore(state("isPending")), error: toStore(state("error")) };
}

/** Makes a system of the component's own: started on mount, destroyed on unmount. */
export function useModule<
  M extends AnyModule,
  F extends FactName<M> = never,
  D extends keyof DerivedOf<M> = never,
>(
  module: M,
  ...[options]: ModuleArguments<M, F, D>
): ScopedModule<M, Readable<FollowedFacts<M, F, D>>, Readable<FollowedDerived<M, F, D>>> {
  const scope = createScope(module, options);
  onMount(scope.system.start);
  onDestroy(scope.system.destroy);
  return followScope(scope, options, toStore);
}

import { createComputed, createEffect, createMemo, onCleanup, onMount, untrack } from "solid-js";
import type { Key, StoreView, SystemTypes, TypeIn, UnknownTypes } from "../../core/contract/mod.ts";
import type { AnyModule } from "../../core/module/mod.ts";
import {
  type AnyStore,
  createOptimistic,
  createScope,
  current,
  type FactName,
  type FollowedDerived,
  type FollowedFacts,
  followScope,
  hydrateFrom,
  type MaybeGetter,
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
import { type Accessor, accessorOf, useSource } from "./use_source.ts";

/** Calls back with each change of a fact or derivation, for as long as the component is mounted. */
export function useWatch<
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends Key<T> = Key<T>,
>(
  store: MaybeGetter<StoreView<T>>,
  key: MaybeGetter<K>,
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
  store: MaybeGetter<StoreView<T>>,
  kind: "fact",
  key: MaybeGetter<K>,
  callback: WatchCallback<Picked<T, K, V>>,
): void;
export function useWatch(store: MaybeGetter<AnyStore>, ...rest: unknown[]): void {
  const [key, callback] = rest.slice(-2) as [MaybeGetter<string>, WatchCallback<unknown>];
  const start = createMemo(() => watchFromNow(current(store), current(key), callback));
  createEffect(() => onCleanup(untrack(start())));
}

/** What {@linkcode useOptimisticUpdate} gives. */
export interface OptimisticUpdateResult<T extends SystemTypes = UnknownTypes>
  extends OptimisticControls<T> {
  /** Whether any update is neither confirmed nor taken back yet. */
  isPending: Accessor<boolean>;
  /** What the resolver threw, if a run has failed since the last `mutate`. */
  error: Accessor<Error | null>;
}

/** Makes changes that show at once, and are taken back if the run of that type fails. */
export function useOptimisticUpdate<T extends SystemTypes, const K = string>(
  store: MaybeGetter<OptimisticStore<T, K>>,
  ...rest: OptimisticArguments<TypeIn<T, K>>
): OptimisticUpdateResult<T> {
  const { state, ...controls } = createOptimistic(() => current(store), rest);
  return {
    ...controls,
    isPending: useSource(state<boolean>, "isPending" as const),
    error: useSource(state<Error | null>, "error" as const),
  };
}

/** Makes a system of the component's own: started on mount, destroyed on unmount. */
export function useModule<
  M extends AnyModule,
  F extends FactName<M> = never,
  D extends keyof DerivedOf<M> = never,
>(
  module: M,
  ...[options]: ModuleArguments<M, F, D>
): ScopedModule<M, Accessor<FollowedFacts<M, F, D>>, Accessor<FollowedDerived<M, F, D>>> {
  const scope = createScope(module, options);
  onMount(scope.system.start);
  onCleanup(scope.system.destroy);
  return followScope(scope, options, (source) => accessorOf(() => source));
}

/**
 * Takes in a snapshot that came with a page, and each that takes its place. It writes the facts that
 * differ from what the server sent last.
 */
export function useHydrate(store: MaybeGetter<AnyStore>, snapshot: MaybeGetter<Sent>): void {
  createComputed(() => {
    const [owner, sent] = [current(store), current(snapshot)];
    untrack(() => hydrateFrom(owner, sent));
  });
}

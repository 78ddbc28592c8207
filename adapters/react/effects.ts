import { useEffect, useInsertionEffect, useMemo, useRef, version } from "react";
import type {
  Key,
  StoreView,
  System,
  SystemTypes,
  TypeIn,
  UnknownTypes,
} from "../../core/contract/mod.ts";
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
import { type Snapshots, snapshotsOf, useValue } from "./use_source.ts";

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
  const latest = useRef(callback);
  useInsertionEffect(() => {
    latest.current = callback;
  });
  const start = useMemo(
    () => watchFromNow(store, key, (value, previous) => latest.current(value, previous)),
    [store, key],
  );
  useEffect(start, [start]);
}

/** What {@linkcode useOptimisticUpdate} gives. */
export interface OptimisticUpdateResult<T extends SystemTypes = UnknownTypes>
  extends OptimisticControls<T> {
  /** Whether any update is neither confirmed nor taken back yet. */
  isPending: boolean;
  /** What the resolver threw, if a run has failed since the last `mutate`. */
  error: Error | null;
}

/** Makes changes that show at once, and are taken back if the run of that type fails. */
export function useOptimisticUpdate<T extends SystemTypes, const K = string>(
  store: OptimisticStore<T, K>,
  ...rest: OptimisticArguments<TypeIn<T, K>>
): OptimisticUpdateResult<T> {
  const { state, ...controls } = useMemo(
    () => createOptimistic(() => store, rest),
    [store, rest.at(-1)],
  );
  return { ...controls, ...useValue(snapshotsOf(state())) };
}

/**
 * Makes a system of the component's own: started on mount, destroyed on unmount.
 * Later renders do not change its module or options.
 */
export function useModule<
  M extends AnyModule,
  F extends FactName<M> = never,
  D extends keyof DerivedOf<M> = never,
>(
  module: M,
  ...[options]: ModuleArguments<M, F, D>
): ScopedModule<M, FollowedFacts<M, F, D>, FollowedDerived<M, F, D>> {
  type Own = ScopedModule<M, Snapshots<never>, Snapshots<never>>;
  // Not `useState`, whose initializer StrictMode calls twice: plugins would be given two systems.
  const own = useRef<Own | undefined>(undefined);
  own.current ??= followScope<Own>(createScope(module, options), options, snapshotsOf);
  const scope = own.current;
  useLifetime(scope.system);
  return { ...scope, facts: useValue(scope.facts), derived: useValue(scope.derived) };
}

/** Runs a system while the component is shown, and destroys it when that has unmounted. */
function useLifetime({ start, stop, destroy }: Pick<System, "start" | "stop" | "destroy">): void {
  const isMounted = useRef(false);
  useEffect(() => {
    start();
    return stop;
  }, []);
  // A hidden `<Activity>` cleans up the effect above, but not an insertion effect. React before 19.2
  // has no `<Activity>`, and forgets the insertion effects of what unmounts behind a fallback.
  const useMountEffect = /^(18|19\.[01])\./.test(version) ? useEffect : useInsertionEffect;
  useMountEffect(() => {
    isMounted.current = true;
    return () => {
      isMounted.current = false;
      // StrictMode and Fast Refresh run the effect again at once.
      queueMicrotask(() => {
        if (!isMounted.current) destroy();
      });
    };
  }, []);
}

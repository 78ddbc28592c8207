import { useEffect, useInsertionEffect, useMemo, useRef, version } from "react";
import type {
  Key,
  System,
  SystemTypes,
  SystemView,
  TypeIn,
  UnknownTypes,
} from "../../core/contract/mod.ts";
import type { AnyModule } from "../../core/module/mod.ts";
import { createOptimistic } from "../../core/observe/optimistic.ts";
import { createScope, followScope } from "../../core/observe/scope.ts";
import type { Source } from "../../core/observe/source.ts";
import type {
  AnySystem,
  FactName,
  FollowedDerived,
  FollowedFacts,
  ModuleArguments,
  OptimisticArguments,
  OptimisticControls,
  Picked,
  ScopedModule,
  WatchCallback,
} from "../../core/observe/types.ts";
import { watchFromNow } from "../../core/observe/values.ts";
import type { DerivedOf } from "../../core/store/mod.ts";
import { useValue } from "./use_source.ts";

/** Calls back with each change of a fact or derivation, for as long as the component is mounted. */
export function useWatch<
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends Key<T> = Key<T>,
>(
  system: SystemView<T>,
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
  system: SystemView<T>,
  kind: "fact",
  key: K,
  callback: WatchCallback<Picked<T, K, V>>,
): void;
export function useWatch(system: AnySystem, ...rest: unknown[]): void {
  const [key, callback] = rest.slice(-2) as [string, WatchCallback<unknown>];
  const latest = useRef(callback);
  useInsertionEffect(() => void (latest.current = callback));
  const start = useMemo(
    () => watchFromNow(system, key, (value, previous) => latest.current(value, previous)),
    [system, key],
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
  system: SystemView<T>,
  ...rest: OptimisticArguments<TypeIn<T, K>>
): OptimisticUpdateResult<T> {
  const { state, ...controls } = useMemo(
    () => createOptimistic(() => system, rest),
    [system, rest.at(-1)],
  );
  return { ...controls, ...useValue(state()) };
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
  type Own = ScopedModule<M, Source<never>, Source<never>>;
  // Not `useState`, whose initializer StrictMode calls twice: plugins would be given two systems.
  const own = useRef<Own | undefined>(undefined);
  const scope = own.current ??= followScope<Own>(createScope(module, options), options, (it) => it);
  useLifetime(scope.system);
  return { ...scope, facts: useValue(scope.facts), derived: useValue(scope.derived) };
}

/** Runs a system while the component is shown, and destroys it when that has unmounted. */
function useLifetime({ start, stop, destroy }: Pick<System, "start" | "stop" | "destroy">): void {
  const isMounted = useRef(false);
  useEffect(() => (start(), stop), []);
  // A hidden `<Activity>` cleans up the effect above, but not an insertion effect. React before 19.2
  // has no `<Activity>`, and forgets the insertion effects of what unmounts behind a fallback.
  const useMountEffect = /^(18|19\.[01])\./.test(version) ? useEffect : useInsertionEffect;
  useMountEffect(() => {
    isMounted.current = true;
    return () => {
      isMounted.current = false;
      // StrictMode and Fast Refresh run the effect again at once.
      queueMicrotask(() => isMounted.current || destroy());
    };
  }, []);
}

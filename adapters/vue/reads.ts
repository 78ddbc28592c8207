import { computed, effect, toValue } from "vue";
import type {
  DerivedKey,
  FactKey,
  SystemTypes,
  SystemView,
  UnknownTypes,
  ValueAt,
} from "../../core/contract/mod.ts";
import {
  constraintSource,
  explainSource,
  inspectSource,
  statusSource,
} from "../../core/observe/activity.ts";
import { selectorSource, withDefault } from "../../core/observe/selector.ts";
import { useDispatch, useEvents } from "../../core/observe/senders.ts";
import { timeTravelSource } from "../../core/observe/time_travel.ts";
import type {
  AnySystem,
  CheckedTargets,
  ConstraintsOf,
  Equality,
  Fallback,
  InspectOptions,
  InspectState,
  OneOrMany,
  Picked,
  SelectorState,
  StatusOf,
  StatusOwner,
  SystemWith,
  TimeTravelState,
  Typed,
  TypedSenders,
  TypesFor,
} from "../../core/observe/types.ts";
import { valueSource } from "../../core/observe/values.ts";
import { refTo, useSource } from "./use_source.ts";
import type { CachedRef, Given, ReadonlyRef, WritableRef } from "./types.ts";

/** For a list of keys, a ref for each, so that the result can be destructured. */
export type RefsByKey<T extends SystemTypes, K> = K extends readonly string[]
  ? { readonly [Each in Exclude<K[number], "value">]: ReadonlyRef<ValueAt<T, Each>> }
  : unknown;

function useKeys<Result>(
  system: Given<AnySystem>,
  keys: Given<OneOrMany<string>>,
  set?: (value: unknown) => void,
): Result {
  const isList = Array.isArray(keys);
  const ref = useSource(
    valueSource<Record<string, unknown>>,
    system,
    keys,
    isList ? undefined : set,
  );
  for (const key of isList ? keys : []) {
    if (!(key in ref)) Object.assign(ref, { [key]: computed(() => ref.value[key]) });
  }
  return ref as Result;
}

/** Follows one fact, or several as an object. Setting the ref of one writes the fact. */
export function useFact<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
>(
  system: Given<SystemView<T>>,
  keys: Given<K>,
): WritableRef<Picked<T, K, V>> & RefsByKey<T, K> {
  const set = (value: unknown) =>
    toValue(system).facts.$store.set(toValue(keys) as never, value as never);
  return useKeys(system, keys, set);
}

/** Follows one derivation, or several as an object. */
export function useDerived<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
>(
  system: Given<SystemView<T>>,
  keys: Given<K>,
): ReadonlyRef<Picked<T, K, V>> & RefsByKey<T, K> {
  return useKeys(system, keys);
}

/** Follows what `selector` picks from the facts and derivations, and the refs and props it reads. */
export function useSelector<V, T extends SystemTypes = UnknownTypes>(
  system: Given<SystemView<T>>,
  selector: (state: SelectorState<T>) => V,
  equalityFn?: Equality<V>,
): ReadonlyRef<V>;
/** Follows what `selector` picks, and gives `defaultValue` while that is `undefined`. */
export function useSelector<V, T extends SystemTypes = UnknownTypes, D = Exclude<V, undefined>>(
  system: Given<SystemView<T>>,
  selector: (state: SelectorState<T>) => V,
  defaultValue: Fallback<D>,
  equalityFn?: Equality<Exclude<V, undefined> | D>,
): ReadonlyRef<Exclude<V, undefined> | D>;
export function useSelector<V>(
  system: Given<AnySystem>,
  selector: (state: never) => V,
  ...rest: unknown[]
): ReadonlyRef<V> {
  const [pick, equals] = withDefault(selector, rest);
  let state: object | undefined;
  // Every run goes through this effect, so that Vue too tracks it afresh.
  const run = effect(() => state && pick(state as never), {
    scheduler: () => source.value.refresh?.(),
  });
  const select = (next: object) => (state = next, run() as V);
  const source = computed(() => selectorSource(toValue(system), select, equals));
  return refTo(() => source.value);
}

/** Follows how one type of requirement is doing, or several as an object. */
export function useRequirementStatus<const K = string, T extends SystemTypes = UnknownTypes>(
  system: Given<Typed<StatusOwner, T>>,
  types: Given<K> & Given<CheckedTargets<T, K>>,
): ReadonlyRef<StatusOf<K>> {
  return useSource(statusSource<StatusOf<K>>, system, types as never);
}

/** Follows what the system wants and is doing. */
export function useInspect(
  system: Given<AnySystem>,
  options?: InspectOptions,
): ReadonlyRef<InspectState> {
  return useSource(inspectSource, system, options);
}

/** Follows all constraints, or the one with that id. */
export function useConstraintStatus<Id extends string | undefined = undefined>(
  system: Given<AnySystem>,
  id?: Given<Id>,
): CachedRef<ConstraintsOf<Id>> {
  const ref = useSource(constraintSource<ConstraintsOf<Id>>, system, id);
  return computed(() => ref.value);
}

/** Follows why a requirement is wanted and where it stands. It is `null` while there is none. */
export function useExplain<const K = string, T extends SystemTypes = UnknownTypes>(
  system: Given<Typed<AnySystem, T>>,
  typeOrId: Given<K> & Given<CheckedTargets<T, K>>,
): ReadonlyRef<string | null> {
  return useSource(explainSource, system, typeOrId as never);
}

/** Follows time travel, and gives its controls. It is `null` if time travel is off. */
export function useTimeTravel(
  system: Given<AnySystem>,
): ReadonlyRef<TimeTravelState | null> {
  return useSource(timeTravelSource, system);
}

/** Hooks whose types are named once, and not inferred from each call. */
export interface TypedHooks<T extends SystemTypes> extends TypedSenders<T> {
  /** Follows one fact. */
  useFact<K extends FactKey<T>>(system: SystemWith<T>, key: K): ReadonlyRef<ValueAt<T, K>>;
  /** Follows one derivation. */
  useDerived<K extends DerivedKey<T>>(system: SystemWith<T>, key: K): ReadonlyRef<ValueAt<T, K>>;
}

/** Gives four of the hooks, typed for the schema, module or modules `M`. */
export function createTypedHooks<M>(): TypedHooks<TypesFor<M>> {
  return { useFact, useDerived, useDispatch, useEvents } as never;
}

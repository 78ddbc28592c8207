import { computed, effect, toValue } from "vue";
import type {
  DerivedKey,
  FactKey,
  StoreView,
  SystemTypes,
  UnknownTypes,
  ValueAt,
} from "../../core/contract/mod.ts";
import {
  type AnyStore,
  type CheckedTargets,
  type ConstraintsOf,
  constraintSource,
  type Equality,
  explainSource,
  type Fallback,
  type Inspectable,
  type InspectOptions,
  inspectSource,
  type InspectState,
  type OneOrMany,
  type Picked,
  selectorSource,
  type SelectorState,
  setFact,
  type StatusOf,
  type StatusOwner,
  statusSource,
  type SystemWith,
  timeTravelSource,
  type TimeTravelState,
  type Typed,
  type TypedSenders,
  type TypesFor,
  useDispatch,
  useEvents,
  valueSource,
  withDefault,
  type WithHistory,
} from "../../core/observe/mod.ts";
import { refTo, useSource } from "./use_source.ts";
import type { CachedRef, Given, ReadonlyRef, WritableRef } from "./types.ts";

/** For a list of keys, a ref for each, so that the result can be destructured. */
export type RefsByKey<T extends SystemTypes, K> = K extends readonly string[]
  ? { readonly [Each in Exclude<K[number], "value">]: ReadonlyRef<ValueAt<T, Each>> }
  : unknown;

function useKeys<Result>(
  store: Given<AnyStore>,
  keys: Given<OneOrMany<string>>,
  set?: (value: unknown) => void,
): Result {
  const isList = Array.isArray(keys);
  const ref = useSource(
    valueSource<Record<string, unknown>>,
    store,
    keys,
    isList ? undefined : set,
  );
  for (const key of isList ? keys : []) {
    if (!(key in ref)) Object.assign(ref, { [key]: computed(() => ref.value[key]) });
  }
  return ref as Result;
}

/** Subscribes to one fact, or several as an object. Setting the ref of one writes the fact. */
export function useFact<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
>(
  store: Given<StoreView<T>>,
  keys: Given<K>,
): WritableRef<Picked<T, K, V>> & RefsByKey<T, K> {
  const set = (value: unknown) => setFact(toValue(store), toValue(keys) as string, value);
  return useKeys(store, keys, set);
}

/** Subscribes to one derivation, or several as an object. */
export function useDerived<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
>(
  store: Given<StoreView<T>>,
  keys: Given<K>,
): ReadonlyRef<Picked<T, K, V>> & RefsByKey<T, K> {
  return useKeys(store, keys);
}

/** Subscribes to what `selector` picks from the facts and derivations, and the refs and props it reads. */
export function useSelector<V, T extends SystemTypes = UnknownTypes>(
  store: Given<StoreView<T>>,
  selector: (state: SelectorState<T>) => V,
  equalityFn?: Equality<V>,
): ReadonlyRef<V>;
/** Subscribes to what `selector` picks, and gives `defaultValue` while that is `undefined`. */
export function useSelector<V, T extends SystemTypes = UnknownTypes, D = Exclude<V, undefined>>(
  store: Given<StoreView<T>>,
  selector: (state: SelectorState<T>) => V,
  defaultValue: Fallback<D>,
  equalityFn?: Equality<Exclude<V, undefined> | D>,
): ReadonlyRef<Exclude<V, undefined> | D>;
export function useSelector<V>(
  store: Given<AnyStore>,
  selector: (state: never) => V,
  ...rest: unknown[]
): ReadonlyRef<V> {
  const [pick, equals] = withDefault(selector, rest);
  let state: object | undefined;
  // Every run goes through this effect, so that Vue too tracks it afresh.
  const run = effect(() => state && pick(state as never), {
    scheduler: () => source.value.refresh?.(),
  });
  function select(next: object): V {
    state = next;
    return run() as V;
  }
  const source = computed(() => selectorSource(toValue(store), select, equals));
  return refTo(() => source.value);
}

/** Subscribes to how one type of requirement is doing, or several as an object. */
export function useRequirementStatus<const K = string, T extends SystemTypes = UnknownTypes>(
  store: Given<Typed<StatusOwner, T>>,
  types: Given<K> & Given<CheckedTargets<T, K>>,
): ReadonlyRef<StatusOf<K>> {
  return useSource(statusSource<StatusOf<K>>, store, types as never);
}

/** Subscribes to what the store wants and is doing. */
export function useInspect(
  store: Given<Inspectable>,
  options?: InspectOptions,
): ReadonlyRef<InspectState> {
  return useSource(inspectSource, store, options);
}

/** Subscribes to all constraints, or the one with that id. */
export function useConstraintStatus<Id extends string | undefined = undefined>(
  store: Given<Inspectable>,
  id?: Given<Id>,
): CachedRef<ConstraintsOf<Id>> {
  const ref = useSource(constraintSource<ConstraintsOf<Id>>, store, id);
  return computed(() => ref.value);
}

/** Subscribes to why a requirement is wanted and where it stands. It is `null` while there is none. */
export function useExplain<const K = string, T extends SystemTypes = UnknownTypes>(
  store: Given<Typed<Inspectable, T>>,
  typeOrId: Given<K> & Given<CheckedTargets<T, K>>,
): ReadonlyRef<string | null> {
  return useSource(explainSource, store, typeOrId as never);
}

/** Subscribes to time travel, and gives its controls. It is `null` if time travel is off. */
export function useTimeTravel(
  store: Given<WithHistory>,
): ReadonlyRef<TimeTravelState | null> {
  return useSource(timeTravelSource, store);
}

/** Hooks whose types are named once, and not inferred from each call. */
export interface TypedHooks<T extends SystemTypes> extends TypedSenders<T> {
  /** Subscribes to one fact. */
  useFact<K extends FactKey<T>>(store: SystemWith<T>, key: K): ReadonlyRef<ValueAt<T, K>>;
  /** Subscribes to one derivation. */
  useDerived<K extends DerivedKey<T>>(store: SystemWith<T>, key: K): ReadonlyRef<ValueAt<T, K>>;
}

/** Gives four of the hooks, typed for the schema, module or modules `M`. */
export function createTypedHooks<M>(): TypedHooks<TypesFor<M>> {
  return { useFact, useDerived, useDispatch, useEvents } as never;
}

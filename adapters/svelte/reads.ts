import type { Readable } from "svelte/store";
import type {
  DerivedKey,
  FactKey,
  StoreView,
  SystemTypes,
  TargetIn,
  UnknownTypes,
  ValueAt,
} from "../../core/contract/mod.ts";
import {
  type AnyStore,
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
  type StatusOf,
  type StatusOwner,
  statusSource,
  type SystemWith,
  type TargetsIn,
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
import { toStore } from "./to_store.ts";

/** Subscribes to one fact, or several as an object. */
export function useFact<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
>(store: StoreView<T>, keys: K): Readable<Picked<T, K, V>> {
  return toStore(valueSource(store, keys));
}

/** Subscribes to one derivation, or several as an object. */
export function useDerived<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
>(store: StoreView<T>, keys: K): Readable<Picked<T, K, V>> {
  return toStore(valueSource(store, keys));
}

/** Subscribes to what `selector` picks from the facts and derivations. To track props, use `$derived`. */
export function useSelector<V, T extends SystemTypes = UnknownTypes>(
  store: StoreView<T>,
  selector: (state: SelectorState<T>) => V,
  equalityFn?: Equality<V>,
): Readable<V>;
/** Subscribes to what `selector` picks, and gives `defaultValue` while that is `undefined`. */
export function useSelector<V, T extends SystemTypes = UnknownTypes, D = Exclude<V, undefined>>(
  store: StoreView<T>,
  selector: (state: SelectorState<T>) => V,
  defaultValue: Fallback<D>,
  equalityFn?: Equality<Exclude<V, undefined> | D>,
): Readable<Exclude<V, undefined> | D>;
export function useSelector<V>(
  store: AnyStore,
  selector: (state: never) => V,
  ...rest: unknown[]
): Readable<V> {
  return toStore(selectorSource(store, ...withDefault(selector, rest)));
}

/** Subscribes to how one type of requirement is doing, or several as an object. */
export function useRequirementStatus<const K = string, T extends SystemTypes = UnknownTypes>(
  store: Typed<StatusOwner, T>,
  types: TargetsIn<T, K>,
): Readable<StatusOf<K>> {
  return toStore(statusSource(store, types as never));
}

/** Subscribes to what the store wants and is doing. */
export function useInspect(store: Inspectable, options?: InspectOptions): Readable<InspectState> {
  return toStore(inspectSource(store, options));
}

/** Subscribes to all constraints, or the one with that id. */
export function useConstraintStatus<Id extends string | undefined = undefined>(
  store: Inspectable,
  id?: Id,
): Readable<ConstraintsOf<Id>> {
  return toStore(constraintSource(store, id));
}

/** Subscribes to why a requirement is wanted and where it stands. It is `null` while there is none. */
export function useExplain<const K = string, T extends SystemTypes = UnknownTypes>(
  store: Typed<Inspectable, T>,
  typeOrId: TargetIn<T, K>,
): Readable<string | null> {
  return toStore(explainSource(store, typeOrId as never));
}

/** Subscribes to time travel, and gives its controls. It is `null` if time travel is off. */
export function useTimeTravel(store: WithHistory): Readable<TimeTravelState | null> {
  return toStore(timeTravelSource(store));
}

/** Hooks whose types are named once, and not inferred from each call. */
export interface TypedHooks<T extends SystemTypes> extends TypedSenders<T> {
  /** Subscribes to one fact. */
  useFact<K extends FactKey<T>>(store: SystemWith<T>, key: K): Readable<ValueAt<T, K>>;
  /** Subscribes to one derivation. */
  useDerived<K extends DerivedKey<T>>(store: SystemWith<T>, key: K): Readable<ValueAt<T, K>>;
}

/** Gives four of the hooks, typed for the schema, module or modules `M`. */
export function createTypedHooks<M>(): TypedHooks<TypesFor<M>> {
  return { useFact, useDerived, useDispatch, useEvents } as never;
}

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
  current,
  type Equality,
  explainSource,
  type Fallback,
  type Inspectable,
  type InspectOptions,
  inspectSource,
  type InspectState,
  type MaybeGetter,
  observeStore,
  type OneOrMany,
  type Picked,
  selectFrom,
  type SelectorState,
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
import { type Accessor, accessorOf, useSource } from "./use_source.ts";

/** Subscribes to one fact, or several as an object. */
export function useFact<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
>(store: MaybeGetter<StoreView<T>>, keys: MaybeGetter<K>): Accessor<Picked<T, K, V>> {
  return useSource(valueSource<Picked<T, K, V>>, store, keys);
}

/** Subscribes to one derivation, or several as an object. */
export function useDerived<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
>(store: MaybeGetter<StoreView<T>>, keys: MaybeGetter<K>): Accessor<Picked<T, K, V>> {
  return useSource(valueSource<Picked<T, K, V>>, store, keys);
}

/** Subscribes to what `selector` picks from the facts and derivations, and the signals it reads. */
export function useSelector<V, T extends SystemTypes = UnknownTypes>(
  store: MaybeGetter<StoreView<T>>,
  selector: (state: SelectorState<T>) => V,
  equalityFn?: Equality<V>,
): Accessor<V>;
/** Subscribes to what `selector` picks, and gives `defaultValue` while that is `undefined`. */
export function useSelector<V, T extends SystemTypes = UnknownTypes, D = Exclude<V, undefined>>(
  store: MaybeGetter<StoreView<T>>,
  selector: (state: SelectorState<T>) => V,
  defaultValue: Fallback<D>,
  equalityFn?: Equality<Exclude<V, undefined> | D>,
): Accessor<Exclude<V, undefined> | D>;
export function useSelector<V>(
  store: MaybeGetter<AnyStore>,
  selector: (state: never) => V,
  ...rest: unknown[]
): Accessor<V> {
  const [pick, equals = Object.is] = withDefault(selector, rest);
  // Solid tracks only the runs that happen inside its memo, so each run by the store has to lead
  // to one there, even if it picks the same value. A new box every time sees to that.
  const boxes = () => observeStore(current(store), "selector", (from) => [selectFrom(from, pick)]);
  const box = accessorOf(boxes, ([last], [next]) => equals(last, next));
  return () => box()[0];
}

/** Subscribes to how one type of requirement is doing, or several as an object. */
export function useRequirementStatus<const K = string, T extends SystemTypes = UnknownTypes>(
  store: MaybeGetter<Typed<StatusOwner, T>>,
  types: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
): Accessor<StatusOf<K>> {
  return useSource(statusSource<StatusOf<K>>, store, types as never);
}

/** Subscribes to what the store wants and is doing. */
export function useInspect(
  store: MaybeGetter<Inspectable>,
  options?: InspectOptions,
): Accessor<InspectState> {
  return useSource(inspectSource, store, options);
}

/** Subscribes to all constraints, or the one with that id. */
export function useConstraintStatus<Id extends string | undefined = undefined>(
  store: MaybeGetter<Inspectable>,
  id?: MaybeGetter<Id>,
): Accessor<ConstraintsOf<Id>> {
  return useSource(constraintSource<ConstraintsOf<Id>>, store, id);
}

/** Subscribes to why a requirement is wanted and where it stands. It is `null` while there is none. */
export function useExplain<const K = string, T extends SystemTypes = UnknownTypes>(
  store: MaybeGetter<Typed<Inspectable, T>>,
  typeOrId: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
  // Indexed, since the compiler puts off a generic call that gives a function, and infers less from it.
): [Accessor<string | null>][K extends unknown ? 0 : never] {
  return useSource(explainSource, store, typeOrId as never);
}

/** Subscribes to time travel, and gives its controls. It is `null` if time travel is off. */
export function useTimeTravel(store: MaybeGetter<WithHistory>): Accessor<TimeTravelState | null> {
  return useSource(timeTravelSource, store);
}

/** Hooks whose types are named once, and not inferred from each call. */
export interface TypedHooks<T extends SystemTypes> extends TypedSenders<T> {
  /** Subscribes to one fact. */
  useFact<K extends FactKey<T>>(store: SystemWith<T>, key: K): Accessor<ValueAt<T, K>>;
  /** Subscribes to one derivation. */
  useDerived<K extends DerivedKey<T>>(store: SystemWith<T>, key: K): Accessor<ValueAt<T, K>>;
}

/** Gives four of the hooks, typed for the schema, module or modules `M`. */
export function createTypedHooks<M>(): TypedHooks<TypesFor<M>> {
  return { useFact, useDerived, useDispatch, useEvents } as never;
}

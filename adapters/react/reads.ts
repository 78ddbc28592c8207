import { useMemo, useRef } from "react";
import type {
  DerivedKey,
  FactKey,
  StoreView,
  SystemTypes,
  TargetIn,
  UnknownTypes,
  ValueAt,
} from "../../core/contract/mod.ts";
import { isObject, valueKey } from "../../core/graph/mod.ts";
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
  Selection,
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
import { snapshotsOf, useSource, useValue } from "./use_source.ts";

/** Subscribes to one fact, or several as an object. */
export function useFact<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
>(store: StoreView<T>, keys: K): Picked<T, K, V> {
  return useSource(valueSource<Picked<T, K, V>>, store, keys);
}

/** Subscribes to one derivation, or several as an object. */
export function useDerived<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
>(store: StoreView<T>, keys: K): Picked<T, K, V> {
  return useSource(valueSource<Picked<T, K, V>>, store, keys);
}

/** Subscribes to what `selector` picks from the facts and derivations. It may be written inline. */
export function useSelector<V, T extends SystemTypes = UnknownTypes>(
  store: StoreView<T>,
  selector: (state: SelectorState<T>) => V,
  equalityFn?: Equality<V>,
): V;
/** Subscribes to what `selector` picks, and gives `defaultValue` while that is `undefined`. */
export function useSelector<V, T extends SystemTypes = UnknownTypes, D = Exclude<V, undefined>>(
  store: StoreView<T>,
  selector: (state: SelectorState<T>) => V,
  defaultValue: Fallback<D>,
  equalityFn?: Equality<Exclude<V, undefined> | D>,
): Exclude<V, undefined> | D;
export function useSelector<V>(
  store: AnyStore,
  selector: (state: never) => V,
  third?: unknown,
  fourth?: unknown,
): V {
  // React subscribes only to what it has committed, so this needs no effect of its own.
  const committed = useRef<{ source: Selection<V>; key: unknown; third: unknown } | undefined>(
    undefined,
  );
  // A default that is written inline counts by its contents.
  const key = isObject(third) ? valueKey(third) : third;
  return useValue(useMemo(() => {
    const last = committed.current;
    if (last && last.key === key && isObject(last.third) === isObject(third)) third = last.third;
    const [select, equals] = withDefault<V>(selector, [third, fourth]);
    const source = new Selection(store, select, equals, last?.source);
    return {
      ...snapshotsOf(source),
      subscribe(listener) {
        committed.current = { source, key, third };
        return source.subscribe(listener);
      },
    };
  }, [store, selector, key, fourth]));
}

/** Subscribes to how one type of requirement is doing, or several as an object. */
export function useRequirementStatus<const K = string, T extends SystemTypes = UnknownTypes>(
  store: Typed<StatusOwner, T>,
  types: TargetsIn<T, K>,
): StatusOf<K> {
  return useSource(statusSource<StatusOf<K>>, store, types as never);
}

/** Subscribes to what the store wants and is doing. */
export function useInspect(store: Inspectable, options?: InspectOptions): InspectState {
  return useSource(inspectSource, store, options);
}

/** Subscribes to all constraints, or the one with that id. */
export function useConstraintStatus<Id extends string | undefined = undefined>(
  store: Inspectable,
  id?: Id,
): ConstraintsOf<Id> {
  return useSource(constraintSource<ConstraintsOf<Id>>, store, id);
}

/** Subscribes to why a requirement is wanted and where it stands. It is `null` while there is none. */
export function useExplain<const K = string, T extends SystemTypes = UnknownTypes>(
  store: Typed<Inspectable, T>,
  typeOrId: TargetIn<T, K>,
): string | null {
  return useSource(explainSource, store, typeOrId as never);
}

/** Subscribes to time travel, and gives its controls. It is `null` if time travel is off. */
export function useTimeTravel(store: WithHistory): TimeTravelState | null {
  return useSource(timeTravelSource, store);
}

/** Hooks whose types are named once, and not inferred from each call. */
export interface TypedHooks<T extends SystemTypes> extends TypedSenders<T> {
  /** Subscribes to one fact. */
  useFact<K extends FactKey<T>>(store: SystemWith<T>, key: K): ValueAt<T, K>;
  /** Subscribes to one derivation. */
  useDerived<K extends DerivedKey<T>>(store: SystemWith<T>, key: K): ValueAt<T, K>;
}

/** Gives four of the hooks, typed for the schema, module or modules `M`. */
export function createTypedHooks<M>(): TypedHooks<TypesFor<M>> {
  return { useFact, useDerived, useDispatch, useEvents } as never;
}

import { useMemo, useRef } from "react";
import type {
  DerivedKey,
  FactKey,
  SystemTypes,
  SystemView,
  TargetIn,
  UnknownTypes,
  ValueAt,
} from "../../core/contract/mod.ts";
import { isObject, valueKey } from "../../core/graph/mod.ts";
import {
  constraintSource,
  explainSource,
  inspectSource,
  statusSource,
} from "../../core/observe/activity.ts";
import { type Selection, selectorSource, withDefault } from "../../core/observe/selector.ts";
import { useDispatch, useEvents } from "../../core/observe/senders.ts";
import { timeTravelSource } from "../../core/observe/time_travel.ts";
import type {
  AnySystem,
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
  TargetsIn,
  TimeTravelState,
  Typed,
  TypedSenders,
  TypesFor,
} from "../../core/observe/types.ts";
import { valueSource } from "../../core/observe/values.ts";
import { useSource, useValue } from "./use_source.ts";

/** Follows one fact, or several as an object. */
export function useFact<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
>(system: SystemView<T>, keys: K): Picked<T, K, V> {
  return useSource(valueSource<Picked<T, K, V>>, system, keys);
}

/** Follows one derivation, or several as an object. */
export function useDerived<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
>(system: SystemView<T>, keys: K): Picked<T, K, V> {
  return useSource(valueSource<Picked<T, K, V>>, system, keys);
}

/** Follows what `selector` picks from the facts and derivations. It may be written inline. */
export function useSelector<V, T extends SystemTypes = UnknownTypes>(
  system: SystemView<T>,
  selector: (state: SelectorState<T>) => V,
  equalityFn?: Equality<V>,
): V;
/** Follows what `selector` picks, and gives `defaultValue` while that is `undefined`. */
export function useSelector<V, T extends SystemTypes = UnknownTypes, D = Exclude<V, undefined>>(
  system: SystemView<T>,
  selector: (state: SelectorState<T>) => V,
  defaultValue: Fallback<D>,
  equalityFn?: Equality<Exclude<V, undefined> | D>,
): Exclude<V, undefined> | D;
export function useSelector<V>(
  system: AnySystem,
  selector: (state: never) => V,
  third?: unknown,
  fourth?: unknown,
): V {
  // React subscribes only to what it has committed, so this needs no effect of its own.
  const committed = useRef<[Selection<V>, key: unknown, third: unknown] | undefined>(undefined);
  // A default that is written inline counts by its contents.
  const key = isObject(third) ? valueKey(third) : third;
  return useValue(useMemo(() => {
    const last = committed.current;
    if (last && last[1] === key && isObject(last[2]) === isObject(third)) third = last[2];
    const [select, equals] = withDefault<V>(selector, [third, fourth]);
    const source = selectorSource(system, select, equals, last?.[0].shown);
    const { subscribe } = source;
    source.subscribe = (
      listener,
    ) => (committed.current = [source, key, third], subscribe(listener));
    return source;
  }, [system, selector, key, fourth]));
}

/** Follows how one type of requirement is doing, or several as an object. */
export function useRequirementStatus<const K = string, T extends SystemTypes = UnknownTypes>(
  system: Typed<StatusOwner, T>,
  types: TargetsIn<T, K>,
): StatusOf<K> {
  return useSource(statusSource<StatusOf<K>>, system, types as never);
}

/** Follows what the system wants and is doing. */
export function useInspect(system: AnySystem, options?: InspectOptions): InspectState {
  return useSource(inspectSource, system, options);
}

/** Follows all constraints, or the one with that id. */
export function useConstraintStatus<Id extends string | undefined = undefined>(
  system: AnySystem,
  id?: Id,
): ConstraintsOf<Id> {
  return useSource(constraintSource<ConstraintsOf<Id>>, system, id);
}

/** Follows why a requirement is wanted and where it stands. It is `null` while there is none. */
export function useExplain<const K = string, T extends SystemTypes = UnknownTypes>(
  system: Typed<AnySystem, T>,
  typeOrId: TargetIn<T, K>,
): string | null {
  return useSource(explainSource, system, typeOrId as never);
}

/** Follows time travel, and gives its controls. It is `null` if time travel is off. */
export function useTimeTravel(system: AnySystem): TimeTravelState | null {
  return useSource(timeTravelSource, system);
}

/** Hooks whose types are named once, and not inferred from each call. */
export interface TypedHooks<T extends SystemTypes> extends TypedSenders<T> {
  /** Follows one fact. */
  useFact<K extends FactKey<T>>(system: SystemWith<T>, key: K): ValueAt<T, K>;
  /** Follows one derivation. */
  useDerived<K extends DerivedKey<T>>(system: SystemWith<T>, key: K): ValueAt<T, K>;
}

/** Gives four of the hooks, typed for the schema, module or modules `M`. */
export function createTypedHooks<M>(): TypedHooks<TypesFor<M>> {
  return { useFact, useDerived, useDispatch, useEvents } as never;
}

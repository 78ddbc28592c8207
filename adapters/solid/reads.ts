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
import { bindSelector, withDefault } from "../../core/observe/selector.ts";
import { observe } from "../../core/observe/source.ts";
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
  MaybeGetter,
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
import { current, valueSource } from "../../core/observe/values.ts";
import { type Accessor, follow, useSource } from "./use_source.ts";

/** Follows one fact, or several as an object. */
export function useFact<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
>(system: MaybeGetter<SystemView<T>>, keys: MaybeGetter<K>): Accessor<Picked<T, K, V>> {
  return useSource(valueSource<Picked<T, K, V>>, system, keys);
}

/** Follows one derivation, or several as an object. */
export function useDerived<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
>(system: MaybeGetter<SystemView<T>>, keys: MaybeGetter<K>): Accessor<Picked<T, K, V>> {
  return useSource(valueSource<Picked<T, K, V>>, system, keys);
}

/** Follows what `selector` picks from the facts and derivations, and the signals it reads. */
export function useSelector<V, T extends SystemTypes = UnknownTypes>(
  system: MaybeGetter<SystemView<T>>,
  selector: (state: SelectorState<T>) => V,
  equalityFn?: Equality<V>,
): Accessor<V>;
/** Follows what `selector` picks, and gives `defaultValue` while that is `undefined`. */
export function useSelector<V, T extends SystemTypes = UnknownTypes, D = Exclude<V, undefined>>(
  system: MaybeGetter<SystemView<T>>,
  selector: (state: SelectorState<T>) => V,
  defaultValue: Fallback<D>,
  equalityFn?: Equality<Exclude<V, undefined> | D>,
): Accessor<Exclude<V, undefined> | D>;
export function useSelector<V>(
  system: MaybeGetter<AnySystem>,
  selector: (state: never) => V,
  ...rest: unknown[]
): Accessor<V> {
  const [pick, equals = Object.is] = withDefault(selector, rest);
  // Solid tracks only the runs that happen inside its memo, so each run by the system has to lead
  // to one there, even if it picks the same value. A new box every time sees to that.
  const boxes = () =>
    observe(current(system) ?? {}, "selector", (from) => [bindSelector(from, pick)()]);
  const box = follow(boxes, ([last], [next]) => equals(last, next));
  return () => box()[0];
}

/** Follows how one type of requirement is doing, or several as an object. */
export function useRequirementStatus<const K = string, T extends SystemTypes = UnknownTypes>(
  system: MaybeGetter<Typed<StatusOwner, T>>,
  types: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
): Accessor<StatusOf<K>> {
  return useSource(statusSource<StatusOf<K>>, system, types as never);
}

/** Follows what the system wants and is doing. */
export function useInspect(
  system: MaybeGetter<AnySystem>,
  options?: InspectOptions,
): Accessor<InspectState> {
  return useSource(inspectSource, system, options);
}

/** Follows all constraints, or the one with that id. */
export function useConstraintStatus<Id extends string | undefined = undefined>(
  system: MaybeGetter<AnySystem>,
  id?: MaybeGetter<Id>,
): Accessor<ConstraintsOf<Id>> {
  return useSource(constraintSource<ConstraintsOf<Id>>, system, id);
}

/** Follows why a requirement is wanted and where it stands. It is `null` while there is none. */
export function useExplain<const K = string, T extends SystemTypes = UnknownTypes>(
  system: MaybeGetter<Typed<AnySystem, T>>,
  typeOrId: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
  // Indexed, since the compiler puts off a generic call that gives a function, and infers less from it.
): [Accessor<string | null>][K extends unknown ? 0 : never] {
  return useSource(explainSource, system, typeOrId as never);
}

/** Follows time travel, and gives its controls. It is `null` if time travel is off. */
export function useTimeTravel(system: MaybeGetter<AnySystem>): Accessor<TimeTravelState | null> {
  return useSource(timeTravelSource, system);
}

/** Hooks whose types are named once, and not inferred from each call. */
export interface TypedHooks<T extends SystemTypes> extends TypedSenders<T> {
  /** Follows one fact. */
  useFact<K extends FactKey<T>>(system: SystemWith<T>, key: K): Accessor<ValueAt<T, K>>;
  /** Follows one derivation. */
  useDerived<K extends DerivedKey<T>>(system: SystemWith<T>, key: K): Accessor<ValueAt<T, K>>;
}

/** Gives four of the hooks, typed for the schema, module or modules `M`. */
export function createTypedHooks<M>(): TypedHooks<TypesFor<M>> {
  return { useFact, useDerived, useDispatch, useEvents } as never;
}

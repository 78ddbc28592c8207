import type {
  DerivedKey,
  FactKey,
  System,
  SystemTypes,
  SystemView,
  UnknownTypes,
} from "../../core/contract/mod.ts";
import { useDispatch, useEvents } from "../../core/observe/senders.ts";
import { timeTravelSource } from "../../core/observe/time_travel.ts";
import type {
  AnySystem,
  MaybeGetter,
  Picked,
  SystemWith,
  TimeTravelState,
  TypedSenders,
  TypesFor,
} from "../../core/observe/types.ts";
import { valueSource } from "../../core/observe/values.ts";
import { createDerived, createFact } from "./factories.ts";
import type { DerivedController, FactController } from "./reads.ts";
import type { Host } from "./value_controller.ts";

/** A key for `@lit/context`, under which an element provides a system to its descendants. */
export const systemContext: symbol & { __context__: System } = /* @__PURE__ */ Symbol.for(
  "setpoint",
) as never;

/** Gives a function that reads a fact. It updates nothing. */
export function getFact<
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends FactKey<T> = FactKey<T>,
>(system: SystemView<T>, key: K): () => Picked<T, K, V> {
  return valueSource<Picked<T, K, V>>(system, key).get;
}

/** Gives a function that reads a derivation. It updates nothing. */
export const getDerived: <
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends DerivedKey<T> = DerivedKey<T>,
>(system: SystemView<T>, key: K) => () => Picked<T, K, V> = getFact as never;

/** Where time travel stands now, and its controls, or `null` if it is off. It updates nothing. */
export function useTimeTravel(system: AnySystem): TimeTravelState | null {
  return timeTravelSource(system).get();
}

/** Factories whose types are named once, and not inferred from each call. */
export interface TypedHooks<T extends SystemTypes> extends TypedSenders<T> {
  /** Follows one fact. */
  createFact<K extends FactKey<T>>(
    host: Host,
    system: MaybeGetter<SystemWith<T>>,
    key: K,
  ): FactController<never, T, K>;
  /** Follows one derivation. */
  createDerived<K extends DerivedKey<T>>(
    host: Host,
    system: MaybeGetter<SystemWith<T>>,
    key: K,
  ): DerivedController<never, T, K>;
}

/** Gives two factories and the senders, typed for the schema, module or modules `M`. */
export function createTypedHooks<M>(): TypedHooks<TypesFor<M>> {
  return { createFact, createDerived, useDispatch, useEvents } as never;
}

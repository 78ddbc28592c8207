import type {
  DerivedKey,
  FactKey,
  StoreView,
  SystemTypes,
  UnknownTypes,
} from "../../core/contract/mod.ts";
import {
  type MaybeGetter,
  type Picked,
  type SystemWith,
  timeTravelSource,
  type TimeTravelState,
  type TypedSenders,
  type TypesFor,
  useDispatch,
  useEvents,
  valueSource,
  type WithHistory,
} from "../../core/observe/mod.ts";
import { createDerived, createFact } from "./factories.ts";
import type { DerivedController, FactController } from "./reads.ts";
import type { Host } from "./value_controller.ts";

/** Gives a function that reads a fact. It updates nothing. */
export function getFact<
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends FactKey<T> = FactKey<T>,
>(store: StoreView<T>, key: K): () => Picked<T, K, V> {
  const source = valueSource<Picked<T, K, V>>(store, key);
  return () => source.get();
}

/** Gives a function that reads a derivation. It updates nothing. */
export const getDerived: <
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends DerivedKey<T> = DerivedKey<T>,
>(store: StoreView<T>, key: K) => () => Picked<T, K, V> = getFact as never;

/** Where time travel stands now, and its controls, or `null` if it is off. It updates nothing. */
export function useTimeTravel(store: WithHistory): TimeTravelState | null {
  return timeTravelSource(store).get();
}

/** Factories whose types are named once, and not inferred from each call. */
export interface TypedHooks<T extends SystemTypes> extends TypedSenders<T> {
  /** Subscribes to one fact. */
  createFact<K extends FactKey<T>>(
    host: Host,
    store: MaybeGetter<SystemWith<T>>,
    key: K,
  ): FactController<never, T, K>;
  /** Subscribes to one derivation. */
  createDerived<K extends DerivedKey<T>>(
    host: Host,
    store: MaybeGetter<SystemWith<T>>,
    key: K,
  ): DerivedController<never, T, K>;
}

/** Gives two factories and the senders, typed for the schema, module or modules `M`. */
export function createTypedHooks<M>(): TypedHooks<TypesFor<M>> {
  return { createFact, createDerived, useDispatch, useEvents } as never;
}

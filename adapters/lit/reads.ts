import type {
  DerivedKey,
  FactKey,
  StoreView,
  SystemTypes,
  UnknownTypes,
} from "../../core/contract/mod.ts";
import {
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
  type MaybeGetter,
  type OneOrMany,
  type Picked,
  selectorSource,
  type SelectorState,
  type StatusOf,
  type StatusOwner,
  statusSource,
  timeTravelSource,
  type TimeTravelState,
  type Typed,
  valueSource,
  withDefault,
  type WithHistory,
} from "../../core/observe/mod.ts";
import { type Host, ValueController } from "./value_controller.ts";

/** Subscribes to one fact, or several as an object. */
export class FactController<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
> extends ValueController<Picked<T, K, V>> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    store: MaybeGetter<StoreView<T>>,
    keys: MaybeGetter<K>,
  ) {
    super(host, valueSource, store, keys);
  }
}

/** Subscribes to one derivation, or several as an object. */
export class DerivedController<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
> extends ValueController<Picked<T, K, V>> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    store: MaybeGetter<StoreView<T>>,
    keys: MaybeGetter<K>,
  ) {
    super(host, valueSource, store, keys);
  }
}

/** Subscribes to what `selector` picks from the facts and derivations, and the host's properties. */
export class SelectorController<V, T extends SystemTypes = UnknownTypes>
  extends ValueController<V> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    store: MaybeGetter<StoreView<T>>,
    selector: (state: SelectorState<T>) => V,
    equalityFn?: Equality<V>,
  );
  /** Adds the controller to `host`. Its value is `defaultValue` while what is picked is `undefined`. */
  constructor(
    host: Host,
    store: MaybeGetter<StoreView<T>>,
    selector: (state: SelectorState<T>) => V | undefined,
    defaultValue: Fallback<V>,
    equalityFn?: Equality<V>,
  );
  constructor(
    host: Host,
    store: unknown,
    selector: (state: never) => unknown,
    ...rest: unknown[]
  ) {
    super(host, (owner) => selectorSource(owner, ...withDefault(selector, rest)), store);
  }
}

/** Subscribes to how one type of requirement is doing, or several as an object. */
export class RequirementStatusController<const K = string, T extends SystemTypes = UnknownTypes>
  extends ValueController<StatusOf<K>> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    store: MaybeGetter<Typed<StatusOwner, T>>,
    types: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
  ) {
    super(host, statusSource, store, types);
  }
}

/** Subscribes to what the store wants and is doing. */
export class InspectController extends ValueController<InspectState> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    store: MaybeGetter<Inspectable>,
    options?: InspectOptions,
  ) {
    super(host, inspectSource, store, options);
  }
}

/** Subscribes to all constraints, or the one with that id. */
export class ConstraintStatusController<Id extends string | undefined = undefined>
  extends ValueController<ConstraintsOf<Id>> {
  /** Adds the controller to `host`. */
  constructor(host: Host, store: MaybeGetter<Inspectable>, id?: MaybeGetter<Id>) {
    super(host, constraintSource, store, id);
  }
}

/** Subscribes to why a requirement is wanted and where it stands. It is `null` while there is none. */
export class ExplainController<const K = string, T extends SystemTypes = UnknownTypes>
  extends ValueController<string | null> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    store: MaybeGetter<Typed<Inspectable, T>>,
    typeOrId: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
  ) {
    super(host, explainSource, store, typeOrId);
  }
}

/** Subscribes to time travel, and gives its controls. It is `null` if time travel is off. */
export class TimeTravelController extends ValueController<TimeTravelState | null> {
  /** Adds the controller to `host`. */
  constructor(host: Host, store: MaybeGetter<WithHistory>) {
    super(host, timeTravelSource, store);
  }
}

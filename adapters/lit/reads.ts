import type {
  DerivedKey,
  FactKey,
  SystemTypes,
  SystemView,
  UnknownTypes,
} from "../../core/contract/mod.ts";
import {
  constraintSource,
  explainSource,
  inspectSource,
  statusSource,
} from "../../core/observe/activity.ts";
import { selectorSource, withDefault } from "../../core/observe/selector.ts";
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
  TimeTravelState,
  Typed,
} from "../../core/observe/types.ts";
import { valueSource } from "../../core/observe/values.ts";
import { type Host, ValueController } from "./value_controller.ts";

/** Follows one fact, or several as an object. */
export class FactController<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
> extends ValueController<Picked<T, K, V>> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    system: MaybeGetter<SystemView<T>>,
    keys: MaybeGetter<K>,
  ) {
    super(host, valueSource, system, keys);
  }
}

/** Follows one derivation, or several as an object. */
export class DerivedController<
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
> extends ValueController<Picked<T, K, V>> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    system: MaybeGetter<SystemView<T>>,
    keys: MaybeGetter<K>,
  ) {
    super(host, valueSource, system, keys);
  }
}

/** Follows what `selector` picks from the facts and derivations, and the host's properties. */
export class SelectorController<V, T extends SystemTypes = UnknownTypes>
  extends ValueController<V> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    system: MaybeGetter<SystemView<T>>,
    selector: (state: SelectorState<T>) => V,
    equalityFn?: Equality<V>,
  );
  /** Adds the controller to `host`. Its value is `defaultValue` while what is picked is `undefined`. */
  constructor(
    host: Host,
    system: MaybeGetter<SystemView<T>>,
    selector: (state: SelectorState<T>) => V | undefined,
    defaultValue: Fallback<V>,
    equalityFn?: Equality<V>,
  );
  constructor(
    host: Host,
    system: unknown,
    selector: (state: never) => unknown,
    ...rest: unknown[]
  ) {
    super(host, (owner) => selectorSource(owner, ...withDefault(selector, rest)), system);
  }
}

/** Follows how one type of requirement is doing, or several as an object. */
export class RequirementStatusController<const K = string, T extends SystemTypes = UnknownTypes>
  extends ValueController<StatusOf<K>> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    system: MaybeGetter<Typed<StatusOwner, T>>,
    types: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
  ) {
    super(host, statusSource, system, types);
  }
}

/** Follows what the system wants and is doing. */
export class InspectController extends ValueController<InspectState> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    system: MaybeGetter<AnySystem>,
    options?: InspectOptions,
  ) {
    super(host, inspectSource, system, options);
  }
}

/** Follows all constraints, or the one with that id. */
export class ConstraintStatusController<Id extends string | undefined = undefined>
  extends ValueController<ConstraintsOf<Id>> {
  /** Adds the controller to `host`. */
  constructor(host: Host, system: MaybeGetter<AnySystem>, id?: MaybeGetter<Id>) {
    super(host, constraintSource, system, id);
  }
}

/** Follows why a requirement is wanted and where it stands. It is `null` while there is none. */
export class ExplainController<const K = string, T extends SystemTypes = UnknownTypes>
  extends ValueController<string | null> {
  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    system: MaybeGetter<Typed<AnySystem, T>>,
    typeOrId: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
  ) {
    super(host, explainSource, system, typeOrId);
  }
}

/** Follows time travel, and gives its controls. It is `null` if time travel is off. */
export class TimeTravelController extends ValueController<TimeTravelState | null> {
  /** Adds the controller to `host`. */
  constructor(host: Host, system: MaybeGetter<AnySystem>) {
    super(host, timeTravelSource, system);
  }
}

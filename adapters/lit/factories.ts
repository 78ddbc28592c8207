import type {
  DerivedKey,
  FactKey,
  Key,
  StoreView,
  SystemTypes,
  TypeIn,
  UnknownTypes,
} from "../../core/contract/mod.ts";
import type { AnyModule } from "../../core/module/mod.ts";
import type {
  CheckedTargets,
  Equality,
  Fallback,
  Inspectable,
  InspectOptions,
  MaybeGetter,
  ModuleArguments,
  OneOrMany,
  OptimisticArguments,
  OptimisticStore,
  Picked,
  SelectorState,
  StatusOwner,
  Typed,
  WatchCallback,
} from "../../core/observe/mod.ts";
import { ModuleController, OptimisticUpdateController, WatchController } from "./effects.ts";
import {
  ConstraintStatusController,
  DerivedController,
  ExplainController,
  FactController,
  InspectController,
  RequirementStatusController,
  SelectorController,
} from "./reads.ts";
import type { Host } from "./value_controller.ts";

function factoryOf<Factory>(Controller: new (...args: never) => object): Factory {
  return ((...args: never) => new Controller(...args)) as Factory;
}

/** Short for `new FactController(…)`. */
export const createFact: <
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<FactKey<T>> = OneOrMany<FactKey<T>>,
>(
  host: Host,
  store: MaybeGetter<StoreView<T>>,
  keys: MaybeGetter<K>,
) => FactController<V, T, K> = /* @__PURE__ */ factoryOf(FactController);

/** Short for `new DerivedController(…)`. */
export const createDerived: <
  V = never,
  T extends SystemTypes = UnknownTypes,
  const K extends OneOrMany<DerivedKey<T>> = OneOrMany<DerivedKey<T>>,
>(
  host: Host,
  store: MaybeGetter<StoreView<T>>,
  keys: MaybeGetter<K>,
) => DerivedController<V, T, K> = /* @__PURE__ */ factoryOf(DerivedController);

/** Short for `new SelectorController(…)`. */
export const createSelector: {
  <V, T extends SystemTypes = UnknownTypes>(
    host: Host,
    store: MaybeGetter<StoreView<T>>,
    selector: (state: SelectorState<T>) => V,
    equalityFn?: Equality<V>,
  ): SelectorController<V, T>;
  <V, T extends SystemTypes = UnknownTypes>(
    host: Host,
    store: MaybeGetter<StoreView<T>>,
    selector: (state: SelectorState<T>) => V | undefined,
    defaultValue: Fallback<V>,
    equalityFn?: Equality<V>,
  ): SelectorController<V, T>;
} = /* @__PURE__ */ factoryOf(SelectorController);

/** Short for `new RequirementStatusController(…)`. */
export const createRequirementStatus: <const K = string, T extends SystemTypes = UnknownTypes>(
  host: Host,
  store: MaybeGetter<Typed<StatusOwner, T>>,
  types: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
) => RequirementStatusController<K, T> = /* @__PURE__ */ factoryOf(RequirementStatusController);

/** Short for `new InspectController(…)`. */
export const createInspect: (
  host: Host,
  store: MaybeGetter<Inspectable>,
  options?: InspectOptions,
) => InspectController = /* @__PURE__ */ factoryOf(InspectController);

/** Short for `new ConstraintStatusController(…)`. */
export const createConstraintStatus: <Id extends string | undefined = undefined>(
  host: Host,
  store: MaybeGetter<Inspectable>,
  id?: MaybeGetter<Id>,
) => ConstraintStatusController<Id> = /* @__PURE__ */ factoryOf(ConstraintStatusController);

/** Short for `new ExplainController(…)`. */
export const createExplain: <const K = string, T extends SystemTypes = UnknownTypes>(
  host: Host,
  store: MaybeGetter<Typed<Inspectable, T>>,
  typeOrId: MaybeGetter<K> & MaybeGetter<CheckedTargets<T, K>>,
) => ExplainController = /* @__PURE__ */ factoryOf(ExplainController);

/** Short for `new WatchController(…)`. */
export const createWatch: <
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends Key<T> = Key<T>,
>(
  host: Host,
  store: MaybeGetter<StoreView<T>>,
  key: K | { kind: "fact"; factKey: K },
  callback: WatchCallback<Picked<T, K, V>>,
) => WatchController<V, T, K> = /* @__PURE__ */ factoryOf(WatchController);

/** Short for `new OptimisticUpdateController(…)`. */
export const createOptimisticUpdate: <T extends SystemTypes, const K = string>(
  host: Host,
  store: MaybeGetter<OptimisticStore<T, K>>,
  ...rest: OptimisticArguments<TypeIn<T, K>>
) => OptimisticUpdateController<T> = /* @__PURE__ */ factoryOf(OptimisticUpdateController);

/** Short for `new ModuleController(…)`. */
export const createModule: <M extends AnyModule>(
  host: Host,
  module: M,
  ...options: ModuleArguments<M>
) => ModuleController<M> = /* @__PURE__ */ factoryOf(ModuleController);

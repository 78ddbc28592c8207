/**
 * The types that all five adapters share.
 *
 * @module
 */
import type {
  HistorySnapshot,
  Inspection,
  RequirementStatus,
  StoreView,
  System,
  SystemTypes,
  SystemView,
  TargetIn,
  TimeTravel,
  TypeIn,
  ValueAt,
} from "../contract/mod.ts";
import type {
  AnyModule,
  Facts,
  Loose,
  ModuleDef,
  ModuleSchema,
  None,
  Services,
} from "../module/mod.ts";
import type { CommonOptions, DerivedOf, SystemConfig, TypesOf } from "../store/mod.ts";
import type { StatusPlugin } from "../reconcile/mod.ts";

/** A store, a system or a worker's mirror, whatever its types. */
export type AnyStore = Pick<StoreView, "isSettled" | "settle">;

/** A store that has `withConstraints`, a system or a mirror. */
export type WithStatus = AnyStore & Pick<SystemView, "status">;

/** A store that has `withInspection`, a system or a mirror. */
export type Inspectable = AnyStore & Pick<SystemView, "inspect" | "explain">;

/** A store that has `withHistory`, a system or a mirror. */
export type WithHistory = AnySystem | AnyStore & Pick<System, "history" | "debug">;

/** A system or a worker's mirror, whatever its types. */
export type AnySystem = Pick<SystemView, "isSettled" | "settle" | "status" | "inspect" | "explain">;

/** One key, or a list of them. */
export type OneOrMany<K> = K | readonly K[];

/** A value, or a function that gives it and is asked again when it may have changed. */
export type MaybeGetter<V> = V | (() => V);

/** The value under one key, or an object of those under several. A given `V` takes its place. */
export type Picked<T extends SystemTypes, K, V = never> = [V] extends [never]
  ? K extends readonly string[] ? { [Each in K[number]]: ValueAt<T, Each> } : ValueAt<T, K>
  // Indexed, so that `V` is never inferred from what the result is assigned to.
  : [V][V extends unknown ? 0 : never];

/** What a selector is given: facts and derivations side by side, by namespace if there are any. */
export type SelectorState<T extends SystemTypes> = string extends keyof T["facts"]
  ? Readonly<Record<string, Loose>>
  : Readonly<T["facts"] & T["derive"]>;

/** Says whether a selector's new result can be ignored. */
export type Equality<V> = (previous: V, next: V) => boolean;

/** What a selector gives in place of `undefined`. A function there is taken for the equality. */
export type Fallback<D> = D extends (...args: never) => unknown ? never : D;

/** Hears the new and the old value under a key. */
export type WatchCallback<V> = (value: V, previous: V) => unknown;

/** What knows the status of requirements: a store with constraints, or its status plugin. */
export type StatusOwner = WithStatus | StatusPlugin;

/** A store or a status plugin, from which its types are inferred if it has any. */
export type Typed<Owner, T> = Owner & { readonly "~types"?: T };

/** One target or a list of types, as {@linkcode TargetIn} checks them. `K` is what was given. */
export type TargetsIn<T extends SystemTypes, K> =
  | TargetIn<T, K>
  | readonly (keyof T["requirements"] & string)[]
  | (K extends readonly (infer Type)[] ? [K] extends [never] ? K : readonly TypeIn<T, Type>[]
    : never);

/** {@linkcode TargetsIn} as a check alone, for a `K` that is inferred through a getter or a ref. */
export type CheckedTargets<T extends SystemTypes, K> = TargetsIn<
  T,
  [K][K extends unknown ? 0 : never]
>;

/** The status of one type of requirement, or an object of those of several. */
export type StatusOf<K> = K extends readonly string[] ? Record<K[number], RequirementStatus>
  : RequirementStatus;

/** What a system wants and is doing. */
export interface InspectState extends Inspection {
  /** Whether nothing is left to do. */
  isSettled: boolean;
  /** The opposite of `isSettled`. */
  isWorking: boolean;
  /** Whether any requirement is wanted. */
  hasUnmet: boolean;
  /** Whether any run is in flight. */
  hasInflight: boolean;
}

/** How to subscribe to an {@linkcode InspectState}. */
export interface InspectOptions {
  /** The least time between two updates. The first is not delayed, and the last is not lost. */
  throttleMs?: number;
}

/** A constraint, with what its `when` last said. */
export type ConstraintInfo = Inspection["constraints"][number];

/** All constraints or, given an id, that one if it exists. */
export type ConstraintsOf<Id> = Id extends string ? ConstraintInfo | null : ConstraintInfo[];

/** Where time travel stands, and its controls, all of which work unbound. */
export interface TimeTravelState extends Omit<TimeTravel, "snapshots" | "export" | "import"> {
  /** Whether there is a snapshot before the current one. */
  readonly canUndo: boolean;
  /** Whether there is a snapshot after the current one. */
  readonly canRedo: boolean;
  /** How many snapshots there are. */
  readonly totalSnapshots: number;
  /** The snapshots, without their facts. */
  readonly snapshots: readonly Omit<HistorySnapshot, "facts">[];
  /** The facts of the snapshot with that id, or `null` if there is none. */
  getSnapshotFacts(id: number): Record<string, unknown> | null;
  /** Goes back one step. */
  undo(): void;
  /** Goes forward one step. */
  redo(): void;
  /** The whole history as text. */
  exportSession(): string;
  /** Replaces the history with an exported one. */
  importSession(text: string): void;
}

/** How a component's optimistic updates are doing. */
export interface OptimisticState {
  /** Whether any is neither confirmed nor taken back yet. */
  isPending: boolean;
  /** What the resolver threw, if one has failed since the last `mutate`. */
  error: Error | null;
}

/** A function that writes facts, or facts to merge: by key, or by namespace. */
export type Mutation<T extends SystemTypes> =
  | (() => unknown)
  | Partial<T["factsByKey"]>
  | (keyof T["facts"] extends keyof T["factsByKey"] ? never
    : { [Ns in keyof T["facts"]]?: Partial<T["facts"][Ns]> });

/** What follows the store where optimistic updates are set up. The status plugin is not needed. */
export type OptimisticArguments<Type = string> =
  | [requirementType?: Type]
  | [status: StatusOwner | undefined, requirementType?: Type];

/** A store for optimistic updates. Naming a type of requirement, `K`, needs `withConstraints`. */
export type OptimisticStore<T extends SystemTypes, K> =
  & StoreView<T>
  & (string extends K ? unknown : WithStatus);

/** The ways to make and take back optimistic updates. Both work unbound. */
export interface OptimisticControls<T extends SystemTypes> {
  /** Applies a change now, and takes it back if the run that it leads to fails. */
  mutate(change: Mutation<T>): void;
  /** Takes back the updates that are pending or, with no requirement type, the latest. */
  rollback(): void;
}

/** What a component's own system takes beside the options of `createSystem`. */
export interface ScopeOptions<F = string, D = string> extends CommonOptions {
  /** The facts to subscribe to. If neither they nor `derived` are listed, that is all of both. */
  facts?: readonly F[];
  /** The derivations to subscribe to. */
  derived?: readonly D[];
  /** Adds a status plugin. */
  status?: boolean;
}

/** The options of a component's own system. They may be left out unless it needs services. */
export type ModuleArguments<M extends AnyModule, F = never, D = never> = None extends
  Services<M["schema"]> ? [options?: Omit<SystemConfig<M>, "module"> & ScopeOptions<F, D>]
  : [options: Omit<SystemConfig<M>, "module"> & ScopeOptions<F, D>];

/** The name of one of a module's facts. */
export type FactName<M extends AnyModule> = keyof Facts<M["schema"]>;

/** The facts that the component subscribes to, when the facts `F` and the derivations `D` are listed. */
export type FollowedFacts<M extends AnyModule, F, D> = [F | D] extends [never] ? Facts<M["schema"]>
  : Pick<Facts<M["schema"]>, F & FactName<M>>;

/** The derivations that the component subscribes to, when the facts `F` and the derivations `D` are listed. */
export type FollowedDerived<M extends AnyModule, F, D> = [F | D] extends [never] ? DerivedOf<M>
  : Pick<DerivedOf<M>, D & keyof DerivedOf<M>>;

/** A component's own system, with its values in the framework's reactive form. */
export interface ScopedModule<M extends AnyModule, FactsValue, DerivedValue> {
  /** The system. */
  system: System<TypesOf<M>>;
  /** The facts that the component subscribes to. */
  facts: FactsValue;
  /** The derivations that the component subscribes to. */
  derived: DerivedValue;
  /** A function for each event. */
  events: TypesOf<M>["events"];
  /** Sends an event. */
  dispatch: TypesOf<M>["dispatch"];
  /** The status plugin, if `status` was set. */
  statusPlugin: StatusPlugin | undefined;
}

/** The types of a system, named by its schema, its module or its modules. */
export type TypesFor<M> = M extends ModuleSchema ? TypesOf<ModuleDef<M>> : TypesOf<M>;

/** Any store that has at least the facts of `T`. */
export type SystemWith<T extends SystemTypes> = AnyStore & { readonly facts: T["facts"] };

/** The typed hooks that are the same in every framework. */
export interface TypedSenders<T extends SystemTypes> {
  /** The system's `dispatch`. */
  useDispatch(system: SystemWith<T>): T["dispatch"];
  /** The system's `events`. */
  useEvents(system: SystemWith<T>): T["events"];
}

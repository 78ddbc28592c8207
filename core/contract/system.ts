import type { WithStore } from "./fact_store.ts";
import type { Definition } from "./feature.ts";
import type { TimeTravel } from "./history.ts";
import type { Inspection, Requirement, RequirementStatus } from "./requirement.ts";
import type {
  DistributableSnapshot,
  DistributableSnapshotOptions,
  SnapshotOptions,
  SystemSnapshot,
} from "./snapshot.ts";
import type { RequirementIn, RequirementTypes, TargetIn } from "./targets.ts";

/** The types of one system's parts. With `modules`, the first three have a level of namespaces. */
export interface SystemTypes extends RequirementTypes {
  /** Its facts. */
  facts: unknown;
  /** Its derivations. */
  derive: unknown;
  /** Its event senders. */
  events: unknown;
  /** Its facts by key: `"name"` or `"ns.name"`. */
  factsByKey: unknown;
  /** Its derivations by key. */
  derivedByKey: unknown;
  /** Its `dispatch`. */
  dispatch: unknown;
}

/** The types of a system of which nothing is known. */
export interface UnknownTypes extends SystemTypes {
  /** Its facts. */
  facts: Record<string, unknown>;
  /** Its derivations. */
  derive: Record<string, unknown>;
  /** Its event senders. */
  events: Record<string, unknown>;
  /** Its facts by key. */
  factsByKey: Record<string, unknown>;
  /** Its derivations by key. */
  derivedByKey: Record<string, unknown>;
  /** Its `dispatch`. */
  dispatch(event: { type: string } | { type: string; [field: string]: unknown }): void;
  /** Its requirements. */
  requirements: Record<string, Requirement>;
  /** Its requirements, by their types alone. */
  bareRequirements: Record<string, Requirement>;
}

/** Some keys, and `"ns::name"` for those that are `"ns.name"`. An editor offers only the latter. */
export type Spellings<K> =
  | K & string
  | (K extends `${infer Ns}.${string}` ? `${Ns}::${string}` : never);

/** The key of a fact. */
export type FactKey<T extends SystemTypes> = Spellings<keyof T["factsByKey"]>;

/** The key of a derivation. */
export type DerivedKey<T extends SystemTypes> = Spellings<keyof T["derivedByKey"]>;

/** The key of a fact or a derivation. */
export type Key<T extends SystemTypes> = FactKey<T> | DerivedKey<T>;

/** The value under a key. */
export type ValueAt<T extends SystemTypes, K> = K extends keyof T["factsByKey"] ? T["factsByKey"][K]
  : K extends keyof T["derivedByKey"] ? T["derivedByKey"][K]
  : K extends `${infer Ns}::${infer Name}` ? ValueAt<T, `${Ns}.${Name}`>
  : unknown;

/** What a store, a system and a worker's mirror all offer. */
export interface StoreView<T extends SystemTypes = UnknownTypes> extends Disposable {
  /** Carries the types for inference. It is absent at run time. */
  readonly "~types"?: T;
  /** The state. Assign to change it. */
  readonly facts: T["facts"];
  /** The derived values. */
  readonly derive: Readonly<T["derive"]>;
  /** A function for each event. */
  readonly events: T["events"];
  /** Whether nothing is left to do. Tracked. */
  readonly isSettled: boolean;
  /** Sends an event. */
  readonly dispatch: T["dispatch"];
  /** Runs `fn` with listeners held back until it ends. It does not undo if `fn` throws. */
  batch<R>(fn: () => R): R;
  /** The value of a fact or derivation. */
  read<K extends Key<T>>(key: K): ValueAt<T, K>;
  /** Calls `listener` when any of these has changed. `"ns.*"` is a whole module. Gives the way to stop. */
  subscribe(keys: readonly (Key<T> | `${string}.*`)[], listener: () => unknown): () => void;
  /** Calls `listener` with each new value of a fact or derivation. Gives the way to stop. */
  watch<K extends Key<T>>(
    key: K,
    listener: (value: ValueAt<T, K>, previous: ValueAt<T, K>) => unknown,
    options?: { equalityFn?(a: ValueAt<T, K>, b: ValueAt<T, K>): boolean },
  ): () => void;
  /** Resolves once `predicate` holds. Rejects if it throws, at the timeout, and on `destroy()`. */
  when(
    predicate: (facts: Readonly<T["facts"]>) => unknown,
    options?: { timeout?: number },
  ): Promise<void>;
  /** Resolves once nothing is left to do. Past `limitMs` it rejects, naming what is still busy. */
  settle(limitMs?: number): Promise<void>;
  /** A query or a mutation in this store, as `facts` would give it. Its first use installs it. */
  use<View>(definition: Definition<View>): View;
  /** Ends all runs, listeners and timers, for good. */
  destroy(): void;
}

/** A store, alive. Its methods work unbound. With no argument, the type fits any store or system. */
export interface Store<T extends SystemTypes = UnknownTypes> extends StoreView<T> {
  /** Whether it is between `start()` and `stop()`. */
  readonly isRunning: boolean;
  /** Lets loads, calls, effects and runs begin or resume. */
  start(): void;
  /** Cleans up effects and cancels work, but lets calls and claimed and `"never"` runs finish. */
  stop(): void;
  /**
   * For signing out. Puts every fact but those in `keep` back to its first value, drops entries,
   * calls and undo steps, and cancels runs. It resolves once storage has been cleared.
   * `keep` also takes the `name` of a standalone query or mutation.
   */
  reset(
    options?: { keep?: readonly (FactKey<T> | string & Record<never, never>)[] },
  ): Promise<void>;
}

/** What a system and a worker's mirror of one both offer. */
export interface SystemView<T extends SystemTypes = UnknownTypes> extends StoreView<T> {
  /** The state. Assign to change it. */
  readonly facts: T["facts"] & WithStore<T["factsByKey"]>;
  /** How the requirements of a type are doing, or one of them. Tracked, like a derivation. */
  status<const Given = string>(target: TargetIn<T, Given>): RequirementStatus;
  /** Runs parked requirements again: those of the target, or all. */
  retry<const Given = string>(target?: TargetIn<T, Given>): void;
  /**
   * Wants a requirement once, and gives what its resolver returned, or rejects with its error. It
   * joins a run of the same identity that is in flight. The signal withdraws it.
   */
  run<Result = unknown, const Given = { type: "" }>(
    requirement: RequirementIn<T, Given>,
    options?: { signal?: AbortSignal },
  ): Promise<Result>;
  /** What the system wants and is doing. */
  inspect(): Inspection;
  /** Why a requirement is wanted and where it stands, or `null` if there is none. */
  explain<const Given = string>(target: TargetIn<T, Given>): string | null;
  /** The facts that are set, without the claims of runs in flight. */
  getSnapshot(options?: SnapshotOptions): SystemSnapshot;
}

/** Turns constraints or effects off and on, by `"id"` or `"ns.id"`. */
export interface Switches {
  /** Turns one on. */
  enable(id: string): void;
  /** Turns one off. A constraint's requirements are withdrawn; an effect is cleaned up. */
  disable(id: string): void;
  /** Whether one is on. */
  isEnabled(id: string): boolean;
}

/** A system, alive. Its methods work unbound. With no argument, the type fits any system. */
export interface System<T extends SystemTypes = UnknownTypes> extends SystemView<T>, Store<T> {
  /** The state. Assign to change it. */
  readonly facts: T["facts"] & WithStore<T["factsByKey"]>;
  /** Switches for the constraints. */
  readonly constraints: Switches;
  /** Switches for the effects. */
  readonly effects: Switches;
  /** Time travel, or `null` unless it is turned on. */
  readonly debug: TimeTravel | null;
  /** Undo and redo for users, or `null` without the `history` option. */
  readonly history: TimeTravel | null;
  /** Whether `init` has run, which it has once `createSystem` returns. */
  readonly isInitialized: boolean;
  /** Whether the first pass has run. */
  readonly isReady: boolean;
  /** Resolves after the first pass. */
  whenReady(): Promise<void>;
  /** Before `start()`, loads facts. The first pass waits for them. */
  hydrate(loader: () => object | PromiseLike<object>): Promise<void>;
  /** Merges a snapshot's facts: all of them or, if any does not fit, none. */
  restore(snapshot: SystemSnapshot<object>): void;
  /** Chosen derivations and facts, for readers that do not run the system. */
  getDistributableSnapshot<Data = Record<string, unknown>>(
    options?: DistributableSnapshotOptions,
  ): DistributableSnapshot<Data>;
  /** Calls `listener` with a new distributable snapshot when its data has changed. */
  watchDistributableSnapshot<Data = Record<string, unknown>>(
    options: DistributableSnapshotOptions,
    listener: (snapshot: DistributableSnapshot<Data>) => unknown,
  ): () => void;
}

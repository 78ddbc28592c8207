import type { System, SystemTypes } from "../../core/contract/system.ts";
import type { Facts } from "../../core/module/schema.ts";
import type { AnyModule } from "../../core/module/types.ts";
import type { Modules, NamespacedConfig, SystemConfig } from "../../core/system/options.ts";
import type { DerivedOf, TypesOf } from "../../core/system/types.ts";
import type { KvKey, KvStore } from "./kv_store.ts";

/** What `durableSystems` takes beyond a system's options. */
export interface DurableOptions {
  /** What all the keys start with. Give each kind of system its own. */
  prefix: KvKey;
  /** How long a holder that has died keeps its id from others. 10,000 by default. */
  leaseMs?: number;
  /** How long a call waits for its turn. 30,000 by default, or two leases if that is longer. */
  waitMs?: number;
  /** The version of your facts' shape. 0 by default. */
  version?: number;
  /** Brings the facts of an older `version` up to date. Their keys are as in a snapshot. */
  migrate?(facts: Record<string, unknown>, fromVersion: number): object | PromiseLike<object>;
}

/** The options of a system that do not apply to one that lives for a single call. */
export type TransientOption = "validate" | "tickMs" | "zeroConfig" | "debug";

/** The state of one id, for a module or for modules by namespace. */
export interface DurableState<M> {
  /** The facts. */
  facts: M extends AnyModule ? Facts<M["schema"]>
    : { [Ns in keyof M]: DurableState<M[Ns]>["facts"] };
  /** The derived values. Reading one that failed throws its error. */
  derived: M extends AnyModule ? DerivedOf<M> : { [Ns in keyof M]: DurableState<M[Ns]>["derived"] };
}

/** What a call of `resume()` did. */
export interface ResumeReport {
  /** The ids that it loaded, settled and stored. */
  resumed: string[];
  /** The ids for which that failed. They stay due. */
  failed: { id: string; error: unknown }[];
}

/** Systems of one kind, each stored under an id. The methods work unbound. */
export interface DurableSystems<T extends SystemTypes, State> {
  /** Loads a system or makes a new one, calls `apply` on it, lets it settle, and stores it. */
  run(id: string, apply?: (system: System<T>) => unknown): Promise<State>;
  /** The last committed state, or `null`. It runs nothing and waits for no holder. */
  read(id: string): Promise<State | null>;
  /** Calls `listener` with the state now and as it changes. It may skip. Gives the way to stop. */
  watch(id: string, listener: (state: State | null) => unknown): () => void;
  /** Finishes the work that a crash left, and that whose `hasPassed` time has come. */
  resume(): Promise<ResumeReport>;
  /** Deletes an id's state and its unfinished work, once it has no holder. */
  delete(id: string): Promise<void>;
}

/** The two forms of `durableSystems`. */
export interface CreateDurableSystems {
  /** Keeps systems made from modules, each under its namespace. */
  <Ms extends Modules>(
    kv: KvStore,
    options: Omit<NamespacedConfig<Ms>, TransientOption | "modules"> & DurableOptions & {
      modules: Ms;
    },
  ): DurableSystems<TypesOf<Ms>, DurableState<Ms>>;
  /** Keeps systems made from one module. */
  <M extends AnyModule>(
    kv: KvStore,
    options: Omit<SystemConfig<M>, TransientOption | "module"> & DurableOptions & { module: M },
  ): DurableSystems<TypesOf<M>, DurableState<M>>;
}

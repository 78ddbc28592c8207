import type { CustomTypes } from "../codec/mod.ts";
import type {
  DerivedOf,
  Modules,
  NamespacedConfig,
  SystemConfig,
  TypesOf,
} from "./system_access.ts";
import type { System, SystemTypes, Whole } from "../contract/mod.ts";
import type { AnyModule, Facts } from "../module/mod.ts";
import type { KvKey, KvStore } from "./storage/kv_store.ts";

/** What `durableSystems` takes beyond a system's options. */
export interface DurableOptions {
  /** What all the keys start with. Give each kind of system its own. */
  prefix: KvKey;
  /** How long a holder that has died keeps its id from others. 10,000 by default. */
  leaseMs?: number;
  /** How long a call waits for its turn. 30,000 by default, or two leases if that is longer. */
  waitMs?: number;
  /**
   * The longest retry delay, debounce or `every` that is waited out. A longer one is stored as a due
   * time, and the id is let go. 1,000 for `send` and `serve`, and no limit for `run` and `resume`.
   */
  holdMs?: number;
  /** How many holders in a row may die during a run before it is parked as failed. 5 by default. */
  maxCrashes?: number;
  /** The version of your facts' shape. 0 by default. */
  version?: number;
  /** Brings the facts of an older `version` up to date. Their keys are as in a snapshot. */
  migrate?(facts: Record<string, unknown>, fromVersion: number): object | PromiseLike<object>;
  /**
   * The most ids that this process works on for `send`, `serve` and `resume`. Without it, 16 begin
   * at a time, and one that takes more than half a second makes room for the next.
   */
  concurrency?: number;
  /** For a web tier: `send` stores the event and starts nothing. */
  sendOnly?: boolean;
  /** By resolver, as `"name"` or `"namespace.name"`, its bounds over all ids and processes. */
  limits?: Record<string, ResolverLimit>;
  /** How to store the instances of your own classes, in facts, events and requirements. */
  types?: CustomTypes;
}

/** Bounds the attempts of one resolver over all ids and processes. */
export interface ResolverLimit {
  /** The most attempts in flight. */
  concurrency?: number;
  /** At most `runs` attempts begin in any `perMs`. */
  rateLimit?: { runs: number; perMs: number };
}

/** What `send` takes after the event. */
export interface SendOptions {
  /** An event whose key this id has seen in the last day is ignored. */
  key?: string;
  /** The earliest time at which to apply the event. It holds up no other event meanwhile. */
  at?: number | Date;
  /** On Postgres, a connection in a transaction. The event is sent only if that commits. */
  client?: object;
}

/** An event that `send` acknowledged, and that could not be applied. */
export interface DroppedEvent {
  /** The event or, if this code cannot read it, its text. */
  event: unknown;
  /** Why it was dropped. */
  error: Error;
  /** When it was dropped, in ms since the epoch. */
  at: number;
}

/** The option that labels ids, for `list`. */
export interface TagsOption<State extends { facts: unknown; derived: unknown }> {
  /** Returns an id's tags from its stored state. `false`, `null` and `undefined` are left out. */
  tags?(
    facts: State["facts"],
    derive: State["derived"],
  ): readonly (string | false | null | undefined)[];
}

/** The option that says how long ids are kept. */
export interface DeleteAtOption<State extends { facts: unknown; derived: unknown }> {
  /** Returns when an id may go. `serve` and `resume` delete it then, unless it has work or events. */
  deleteAt?(
    facts: State["facts"],
    derive: State["derived"],
  ): number | Date | false | null | undefined;
}

/** What `watch` takes. */
export interface WatchOptions {
  /**
   * Called when the id has failed work and no other. The facts may not show that, as when a run's
   * result could not be stored.
   */
  onFailed?(error: Error): unknown;
}

/** Which ids `list` gives. With neither `tag` nor `state`, it gives all that have a record. */
export interface ListOptions {
  /** Only those with this tag. */
  tag?: string;
  /** Only those with work or events to see to now, with failed work, or with dropped events. */
  state?: "due" | "failed" | "dropped";
  /** The most ids to give, from 1 to 1,000. 100 by default. */
  limit?: number;
  /** The `cursor` of the page before. */
  cursor?: string;
}

/** One page of `list`. */
export interface ListPage {
  /** The ids. */
  ids: string[];
  /** Leads to the next page. The last page has none. */
  cursor?: string;
}

/** The options of a system that do not apply to one that lives for a single call. */
export type TransientOption = "validate" | "tickMs" | "zeroConfig" | "debug";

/**
 * The state of a system that is in memory, where a query can be asked for its entries.
 *
 * @ignore
 */
interface LiveState<M> {
  facts: M extends AnyModule ? Facts<M["schema"]> : { [Ns in keyof M]: LiveState<M[Ns]>["facts"] };
  derived: DurableState<M>["derived"];
}

/**
 * Facts as they are stored.
 *
 * @ignore
 */
type Stored<F> = { [K in keyof F]: Whole<F[K]> };

/** The state of one id, for a module or for modules by namespace. */
export interface DurableState<M> {
  /** The facts. A collection, a query or a mutation is there as its stored Map. */
  facts: M extends AnyModule ? Stored<Facts<M["schema"]>>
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
  /** When to call it again, in ms since the epoch. It is absent if nothing is waiting. */
  nextDueAt?: number;
}

/** Systems of one kind, each stored under an id. The methods work unbound. */
export interface DurableSystems<T extends SystemTypes, State> {
  /** Loads a system or makes a new one, calls `apply` on it, lets it settle, and stores it. */
  run(id: string, apply?: (system: System<T>) => unknown): Promise<State>;
  /**
   * Stores an event, without waiting for a holder, and has it applied once, in its turn. An event
   * whose `key` this id has seen in the last day is ignored.
   */
  send(
    id: string,
    event: T["dispatch"] extends (event: infer Event) => void ? Event : never,
    options?: SendOptions,
  ): Promise<void>;
  /**
   * Runs what becomes due until `signal` aborts. It then hands back its leases, and resolves. It
   * rejects if the database is closed first.
   */
  serve(options?: { signal?: AbortSignal }): Promise<void>;
  /** A page of ids, from an index. */
  list(options?: ListOptions): Promise<ListPage>;
  /** The events that were dropped in the last week, oldest first. */
  dropped(id: string): Promise<DroppedEvent[]>;
  /** The last committed state, or `null`. It runs nothing and waits for no holder. */
  read(id: string): Promise<State | null>;
  /** Calls `listener` with the state now and as it changes. It may skip. Returns a function that stops it. */
  watch(id: string, listener: (state: State | null) => unknown, options?: WatchOptions): () => void;
  /** Sees to all that is due now: what a crash left, events that wait, and times that have come. */
  resume(): Promise<ResumeReport>;
  /** Deletes an id's state, unfinished work and waiting events, once no holder is at work on it. */
  delete(id: string): Promise<void>;
}

/** The two forms of `durableSystems`. */
export interface CreateDurableSystems {
  /** Keeps systems made from modules, each under its namespace. */
  <Ms extends Modules>(
    kv: KvStore,
    options:
      & Omit<NamespacedConfig<Ms>, TransientOption | "modules">
      & DurableOptions
      & TagsOption<LiveState<Ms>>
      & DeleteAtOption<LiveState<Ms>>
      & { modules: Ms },
  ): DurableSystems<TypesOf<Ms>, DurableState<Ms>>;
  /** Keeps systems made from one module. */
  <M extends AnyModule>(
    kv: KvStore,
    options:
      & Omit<SystemConfig<M>, TransientOption | "module">
      & DurableOptions
      & TagsOption<LiveState<M>>
      & DeleteAtOption<LiveState<M>>
      & { module: M },
  ): DurableSystems<TypesOf<M>, DurableState<M>>;
}

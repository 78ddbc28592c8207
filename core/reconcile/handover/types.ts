import type { Fact, Node } from "../../graph/mod.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Resolver } from "../resolver.ts";
import type { Scope } from "../scope.ts";
import type { Hooks } from "../../store/mod.ts";
import type { SavedWork } from "./saved_work.ts";

/** What a handover looks up in its system. The caller passes these on without looking inside. */
export interface SystemParts {
  readonly reconciler: Reconciler;
  /** By full key. */
  readonly facts: ReadonlyMap<string, Fact>;
  /** Splits a full key into its module and its name there. */
  locate(key: string): [scope: Scope | undefined, name: string];
  resolvers(): Resolver[];
  /** Installs hooks as a plugin's are installed. */
  addHooks(hooks: Hooks): unknown;
}

/** All that a reconciler has to be told, beside the facts, to carry on in another process. */
export interface SavedState {
  work: SavedWork[];
  /** The ids of the constraints that are switched off. */
  disabled: string[];
  /** By resolver, when the runs started that still count towards its `rateLimit`. */
  starts?: Record<string, number[]>;
}

/** A system as it would be if every run in flight were cancelled now. */
export interface ExportedState {
  /** By full key, without the writes of runs in flight. */
  facts: Record<string, unknown>;
  saved: SavedState;
  /** Whether `facts` differ from the live facts. */
  hidesWrites: boolean;
}

/** What keeps a system from being settled. */
export interface Outlook {
  /** Whether anything is in flight or ready to start. The rest applies only if nothing is. */
  isActive: boolean;
  /** When the soonest wait ends, if there is one. */
  wakeAt: number;
  /** Whether the waits can be stored. A batch's window and the slowing of a loop cannot. */
  isStorable: boolean;
  /** When `every` next runs something, which does not keep it from being settled. */
  repeatsAt: number;
}

/** What a handover tells the code that stores the system. */
export interface HandoverListener {
  /** The latest export is out of date, so that a crash now would repeat or lose something. */
  onOutdated(): void;
  /** A requirement's run has succeeded, or has failed for good. */
  onRunEnded(id: string): void;
  /** A resolver has called `context.commit()`, and waits for the promise. */
  onCommit(ids: string[]): Promise<void>;
  /** A retry delay has ended. The attempt begins when `proceed` is called. */
  beforeRetry(proceed: () => void, resolverId: string): void;
  onPassEnded(): void;
  /** Takes the errors of the `"throw"` strategy, in place of `settle()`. */
  onRaised(error: unknown): void;
}

/** Limits that the listener applies to resolvers, by a start gate and by `beforeRetry`. */
export interface OuterLimits {
  has(resolverId: string): boolean;
  /** If the resolver has been refused a start, the latest time at which to ask again. */
  blockedUntil(resolverId: string): number | undefined;
}

export interface HandoverOptions {
  limits: OuterLimits;
  /** What an earlier system exported, if there was one. */
  saved: SavedState | undefined;
  /** A debounce of no more than this is not exported, and begins afresh after a load. */
  briefWaitMs: number;
  /** Whether to stop even a loop that waits in each round, since a caller waits for its end. */
  stopsSlowLoops: boolean;
}

/** Moves unfinished work into one system and out of it. Requirements are named by their ids. */
export interface Handover {
  /** Subscribes the one listener. Call it before the system starts. */
  listen(listener: HandoverListener): void;

  /** The state to store. Throws if a requirement has an id that holds only in this process. */
  exportState(): ExportedState;
  /** When a system loaded from the latest export has something to do: 0 for at once. */
  dueAt(work: SavedWork[]): number | null;
  /** Notes that a requirement is next to start. Says whether the latest export allows for that. */
  prepareStart(id: string): boolean;

  /**
   * Imports what the first pass did not bring back: calls, and parked work. Gives the ids of the
   * runs that have to finish although nothing wants them.
   */
  importUnwanted(): string[];
  /** Whether a requirement was saved in a run, so that it starts by `restart` and not in turn. */
  awaitsRestart(id: string): boolean;
  /** Starts a saved run again, with all its batch, at the attempt that it had reached. */
  restart(id: string): void;
  /** Whether `restartNext` would start a run. */
  hasRunToRestart(): boolean;
  /** Restarts one saved run that nothing else has, and says so. With none, the import is over. */
  restartNext(): boolean;

  /** Counts a start, or parks the requirement if it is part of a loop. Says whether it parked it. */
  stopIfLooping(id: string): boolean;
  /** Brackets a wait for storage, which must not count as a loop's own wait. */
  pauseLoopTimer(): void;
  resumeLoopTimer(): void;

  /** Changes after each pass. */
  readonly activity: Node<number>;
  outlook(): Outlook;
  /** Whether any requirement, async `when` or wait is holding up `settle()`. */
  isBusy(): boolean;
  /** Whether a pass is due or under way. */
  isPassDue(): boolean;
  /** Whether an async `when` has yet to answer. */
  hasOpenConditions(): boolean;
  /** The id of a requirement's resolver, while the requirement is known. */
  resolverOf(id: string): string | undefined;
  /** Whether some work needs nothing but a start of that resolver, or the end of its batch window. */
  hasWorkToStart(resolverId: string): boolean;
  /** Has the gates asked again. */
  schedulePass(): void;
}

/** One recorded state of a system. */
export interface HistorySnapshot {
  /** Counts up from 0, the state at start. */
  readonly id: number;
  /** When it was recorded, by the system's clock. */
  readonly timestamp: number;
  /** The facts that were set, named `"ns.key"` in a namespaced system. */
  readonly facts: Record<string, unknown>;
  /** A changeset's label, or else what changed. */
  readonly trigger: string;
}

/**
 * The controls of `system.history` and `system.debug`. A move through `history` is an ordinary write.
 * One through `debug` cancels the runs in flight, other than `"never"` ones, and starts none: what
 * the restored facts make wanted is parked.
 */
export interface TimeTravel {
  /** The state at start, then one for each pass or changeset that changed facts. */
  readonly snapshots: readonly HistorySnapshot[];
  /** The place in `snapshots` of the state that is shown. */
  readonly currentIndex: number;
  /** Whether recording is paused. */
  readonly isPaused: boolean;
  /** Undoes one step, or several. */
  goBack(steps?: number): void;
  /** Redoes one step, or several. */
  goForward(steps?: number): void;
  /** Goes to the snapshot with that id. 0 is the oldest one that is left. */
  goTo(id: number): void;
  /** Goes to the first snapshot, from where `goForward` plays the rest. */
  replay(): void;
  /** Forgets every step, and makes the present the first. */
  clear(): void;
  /** The whole history as text. */
  export(): string;
  /** Replaces the history with an exported one. Throws, changing nothing, unless all of it fits. */
  import(text: string): void;
  /** Makes all changes until `endChangeset` one step. */
  beginChangeset(label: string): void;
  /** Ends the changeset. */
  endChangeset(): void;
  /** Stops recording. */
  pause(): void;
  /** Records again, starting with what changed meanwhile. */
  resume(): void;
}

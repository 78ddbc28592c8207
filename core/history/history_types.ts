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

/** The controls of time travel. */
export interface TimeTravel {
  readonly snapshots: readonly HistorySnapshot[];
  readonly currentIndex: number;
  readonly isPaused: boolean;
  goBack(steps?: number): void;
  goForward(steps?: number): void;
  goTo(id: number): void;
  replay(): void;
  export(): string;
  import(text: string): void;
  beginChangeset(label: string): void;
  endChangeset(): void;
  pause(): void;
  resume(): void;
}

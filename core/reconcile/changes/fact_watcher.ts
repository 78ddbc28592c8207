import type { Fact } from "../../graph/mod.ts";
import { Bag } from "../containers/bag.ts";
import type { Author } from "../rules/cancelling.ts";
import { changedFacts } from "./agendas.ts";
import type { RunDependencies } from "./run_dependencies.ts";

/** What one run has done with one fact, and what has happened to the fact since the run began. */
export interface FactUse {
  readonly deps: RunDependencies;
  readonly fact: Fact;
  readonly watcher: FactWatcher;
  /** The use's index in its watcher. */
  slot: number;
  /** Whether the run's constraint has read the fact. */
  isInput: boolean;
  /** Whether the run itself has. */
  isRead: boolean;
  isWritten: boolean;
  /** For an input that someone else has changed, who did. `"outside"` outweighs `"run"`. */
  changedBy: Author | undefined;
  /** The value when the run began. */
  readonly start: unknown;
  /** Whether the run's next write is a first one, as it is again once a timeout has undone the last. */
  isFirst: boolean;
  /** The first and the last value that the run wrote. */
  first: unknown;
  last: unknown;
  /** The value, leaving out what someone else did to it. */
  own: unknown;
  /** The value at the last review. */
  seen: unknown;
}

/** All uses of one fact, by runs in flight and by parked requirements. */
export class FactWatcher extends Bag<FactUse> {
  /** How many runs in flight have written the fact as an input of their own. */
  claims = 0;
  /** Whether the next review will look at the fact. */
  isDue = false;

  /** The fact calls this when it changes. The graph is in mid-update, so this only takes note. */
  notify(): void {
    if (this.isDue || this.items.length === 0) return;
    this.isDue = true;
    changedFacts.push(this);
    for (const use of this.items) use.deps.writer[0].reconciler.scheduler.schedule();
  }
}

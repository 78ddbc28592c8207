import type { Fact } from "../../graph/mod.ts";
import { Bag } from "../containers/bag.ts";
import type { Author } from "../rules/cancelling.ts";
import { changedFacts } from "./agendas.ts";
import type { RunDependencies } from "./run_dependencies.ts";

/** What one run has done with one fact, and what has happened to the fact since the run began. */
export class FactUse {
  declare readonly deps: RunDependencies;
  declare readonly fact: Fact;
  /** The same run's use of another fact. */
  declare readonly previous: FactUse | undefined;
  slot = 0;
  /** Whether the run's constraint has read the fact. */
  isInput = false;
  /** Whether the run itself has. */
  isRead = false;
  isWritten = false;
  /** Whether the run's write has been undone, so that its next write is a first one again. */
  undone = false;
  /** For an input that someone else has changed, who did. `"outside"` outweighs `"run"`. */
  changedBy: Author | undefined;
  /** The value when the run began. */
  declare start: unknown;
  /** The first and the last value that the run wrote. */
  first: unknown;
  last: unknown;
  /** The value, leaving out what someone else did to it. */
  declare own: unknown;
  /** The value at the last review. */
  declare seen: unknown;

  constructor(deps: RunDependencies, fact: Fact, previous: FactUse | undefined) {
    const { value } = fact.node;
    this.deps = deps;
    this.fact = fact;
    this.previous = previous;
    this.start = value;
    this.own = value;
    this.seen = value;
    watcherOf(fact).add(this);
  }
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
    for (const { deps } of this.items) deps.reconciler.scheduler.schedule();
  }
}

/** A fact's watcher, which is made if there is none. */
export function watcherOf(fact: Fact): FactWatcher {
  fact.watcher ??= new FactWatcher();
  return fact.watcher as FactWatcher;
}

/** Ends a use. A row of a collection that nothing else uses may then be forgotten. */
export function unwatch(use: FactUse): void {
  const { fact } = use;
  const watcher = watcherOf(fact);
  watcher.remove(use);
  if (!fact.release || watcher.items.length > 0) return;
  fact.watcher = undefined;
  fact.release();
}

import { SetpointError } from "../../error.ts";
import {
  ACCESS,
  type Access,
  actAs,
  batch,
  checkWrite,
  type Fact,
  LongJournal,
  review,
  visible,
  writer,
} from "../../graph/mod.ts";
import type { Values } from "../../module/mod.ts";
import { LazyAbortController } from "../../task/mod.ts";
import type { FactUse } from "../changes/fact_watcher.ts";
import { endReaction, startReaction } from "../changes/reaction.ts";
import { findUse, type RunDependencies, useOf } from "../changes/run_dependencies.ts";
import { followsReads, isUndoable, isWanted } from "../rules/cancelling.ts";
import { mayHaveClaimed } from "./open_conditions.ts";
import type { Run } from "./run.ts";

/**
 * One call of a resolver: its signal, its reads, and the writes that it may have to take back. It is
 * also the handler of the Proxy that is `context.facts`.
 */
export class Attempt extends LongJournal implements Access, ProxyHandler<Values> {
  declare readonly run: Run;
  declare readonly number: number;
  declare readonly previous: Attempt | undefined;
  /** Only an `open` attempt may write. A `muted` one has yet to end, but its writes are dropped. */
  state: "open" | "muted" | "returned" | "over" = "open";
  readonly controller: LazyAbortController = new LazyAbortController();

  constructor(run: Run, number: number, previous?: Attempt) {
    super();
    this.run = run;
    this.number = number;
    this.previous = previous;
  }

  /** Whether the attempt has yet to end. */
  get live(): boolean {
    return this.state === "open" || this.state === "muted";
  }

  /** R5: snapshots, history and storage do not see a claim. */
  override hides(fact: Fact): boolean {
    const { run } = this;
    return isUndoable(run) && mayHaveClaimed(run) && (this.hasInput(fact) || isListing(run, fact));
  }

  get(facts: Values, name: string | symbol, view: Values): unknown {
    const fact = this.run.resolver.scope.instance.factsByName.get(name);
    if (!fact) return name === ACCESS ? this : Reflect.get(facts, name, view);
    if (fact.bind) return fact.bind(this);
    this.noteRead(fact);
    return fact.node.value;
  }

  set(facts: Values, name: string | symbol, value: unknown): boolean {
    const fact = this.run.resolver.scope.instance.factsByName.get(name);
    if (fact) this.tryWrite(fact, value);
    else if (this.state === "open") facts[name as string] = value;
    return true;
  }

  hasInput(fact: Fact): boolean {
    return !!findUse(this.run.deps, fact)?.isInput;
  }

  noteRead(fact: Fact): void {
    if (!this.live) return;
    const { deps } = this.run;
    const use = followsReads(this.run)
      ? useOf(deps, fact, false)
      : findUse(deps, fact) ?? counterUse(deps, fact);
    if (use) use.isRead = true;
  }

  /** Writes a fact, unless the changes so far turn out to have ended this attempt. */
  tryWrite(fact: Fact, value: unknown, via?: Fact): void {
    const { run } = this;
    if (this.state === "returned") reportLateWrite(run, fact);
    if (this.state !== "open") return;
    if (fact.split) {
      checkWrite(fact, value);
      return batch(() => fact.split!(value, this.tryWrite.bind(this)));
    }
    const { deps } = run;
    // A row is an input if `via`, which changes with it, is one.
    const isInputRow = fact.parent && (this.hasInput(via!) || counterUse(deps, fact));
    const use = isInputRow ? useOf(deps, fact, true) : findUse(deps, fact);
    startReaction();
    try {
      // Writing an input could erase a change that no review has seen yet: this run's own claim or,
      // if this run is no longer wanted, the result of the one that took its place.
      if (writer !== deps.writer || use && (use.isWritten || !isWanted(run))) review();
      if (this.state !== "open") return;
      checkWrite(fact, value);
      actAs(deps.writer);
      if (use?.isInput) recordWrite(use, value);
      run.reconciler.warnings?.onWrite(run);
      this.write(fact, value);
    } finally {
      endReaction();
    }
  }
}

/** Whether a fact listed an item that the run works for, and that has left its `each`. */
export function isListing(run: Run, fact: Fact): boolean {
  return run.deps.writer.some((requester) => requester.listing.includes(fact));
}

/** The use of the write count that stands in for a row, if there is one. */
function counterUse(deps: RunDependencies, row: Fact): FactUse | undefined {
  return findUse(deps, row.parent?.writeCounter);
}

/** Records a run's write to one of its inputs. */
function recordWrite(use: FactUse, stored: unknown): void {
  // Values are kept as readers see them, so that a row which is deleted again is back as it was.
  use.last = visible(stored);
  if (use.isFirst) use.first = use.last;
  if (!use.isWritten) use.watcher.claims++;
  use.isFirst = false;
  use.isWritten = true;
}

/** C6: reports the first write that a resolver makes after it has returned. */
function reportLateWrite(run: Run, fact: Fact): void {
  if (run.resolver.hasWrittenLate) return;
  run.resolver.hasWrittenLate = true;
  run.runtime.errors.report(
    new SetpointError(
      "LATE_WRITE",
      `Resolver "${run.name}" wrote "${fact.key}" after it had returned, so the write was dropped. ` +
        "Await or return its promise.",
      { source: "resolver", sourceId: run.name },
    ),
  );
}

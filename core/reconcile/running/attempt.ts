import { SetpointError } from "../../error.ts";
import {
  type Access,
  actAs,
  batch,
  checkWrite,
  type Fact,
  LongJournal,
  review,
  writer,
} from "../../graph/mod.ts";
import { LazyAbortController } from "../../task/mod.ts";
import { endReaction, startReaction } from "../changes/reaction.ts";
import { recordRead, recordWrite, useForWrite } from "../changes/run_dependencies.ts";
import { followsReads, isUndoable } from "../rules/cancelling.ts";
import { mayHaveClaimed } from "./open_conditions.ts";
import type { Run } from "./run.ts";

/** One call of a resolver: its signal, its reads, and the writes that it may have to take back. */
export class Attempt extends LongJournal implements Access {
  declare readonly run: Run;
  declare readonly number: number;
  declare readonly previous: Attempt | undefined;
  /** Only an `open` attempt may write. A `muted` one has yet to end, but its writes are dropped. */
  state: "open" | "muted" | "returned" | "over" = "open";
  #controller: LazyAbortController | undefined;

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

  get controller(): LazyAbortController {
    this.#controller ??= new LazyAbortController();
    return this.#controller;
  }

  /** R5: snapshots, history and storage do not see a claim. */
  override hides(fact: Fact): boolean {
    const { run } = this;
    return isUndoable(run) && mayHaveClaimed(run) && (this.hasInput(fact) || isListing(run, fact));
  }

  hasInput(fact: Fact): boolean {
    return !!this.run.deps.find(fact)?.isInput;
  }

  noteRead(fact: Fact): void {
    if (this.live) recordRead(this.run.deps, fact, followsReads(this.run));
  }

  /** Writes a fact, unless the changes so far turn out to have ended this attempt. */
  tryWrite(fact: Fact, value: unknown, via?: Fact): void {
    const { run } = this;
    if (this.state === "returned") reportLateWrite(run, fact);
    if (this.state !== "open") return;
    if (fact.split) return writeParts(this, fact, value);
    const { deps } = run;
    const use = useForWrite(deps, fact, via);
    startReaction();
    try {
      // Writing an input could erase a change that no review has seen yet: this run's own claim or,
      // if this run is no longer wanted, the result of the one that took its place.
      if (writer !== deps.writer || use && (use.isWritten || !run.isWanted)) review();
      if (this.state !== "open") return;
      checkWrite(fact, value);
      actAs(deps.writer);
      if (use?.isInput) recordWrite(use, value);
      if (deps.outdatedInput) run.reconciler.warnings?.onOutdatedWrite(run);
      this.write(fact, value);
    } finally {
      endReaction();
    }
  }
}

/** Whether a fact listed an item that the run works for, and that has left its `each`. */
export function isListing(run: Run, fact: Fact): boolean {
  return run.writer.some(({ listing }) => listing.includes(fact));
}

/** Writes a whole collection as its rows. */
function writeParts(attempt: Attempt, fact: Fact, value: unknown): void {
  checkWrite(fact, value);
  batch(() => fact.split!(value, attempt.tryWrite.bind(attempt)));
}

/** C6: reports the first write that a resolver makes after it has returned. */
function reportLateWrite({ resolver, name, runtime }: Run, { key }: Fact): void {
  if (resolver.hasWrittenLate) return;
  resolver.hasWrittenLate = true;
  runtime.errors.report(
    new SetpointError(
      "LATE_WRITE",
      `Resolver "${name}" wrote "${key}" after it had returned, so the write was dropped. ` +
        "Await or return its promise.",
      { source: "resolver", sourceId: name },
    ),
  );
}

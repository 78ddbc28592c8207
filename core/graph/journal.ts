import type { Fact } from "./fact.ts";

/**
 * An *open* write: one that can still be undone. A fact's open writes form a stack, whose top is
 * `fact.top`. A *final* write empties the stack, so an undo never overwrites a later final write.
 */
export interface Entry {
  readonly fact: Fact;
  before: unknown;
  /** The fact's `place` before this write. */
  place: number | undefined;
  /** The next entry down the fact's stack: the previous open write to the same fact. */
  below: Entry | undefined;
  undone: boolean;
  journal: Journal;
  /** The journal's previous entry. */
  previous: Entry | undefined;
}

/** Returns whether a journal's open writes to `fact` are to be left out of a value. */
export type Hidden = (journal: Journal, fact: Fact) => boolean;

/** How many writes have been undone, in all systems. */
export let undoCount = 0;

/** The writes of one event handler, run or optimistic update, which can be undone together. */
export class Journal {
  /** The newest entry. The others are linked through `previous`. */
  latest: Entry | undefined;

  /** Whether snapshots, history and storage should leave out this journal's writes to `fact`. */
  hides(_fact: Fact): boolean {
    return false;
  }

  /** Sets a fact, and records the old value for an undo. */
  write(fact: Fact, value: unknown, place?: number): void {
    if (fact.split) return fact.split(value, (part, value) => this.write(part, value));
    const { top } = fact;
    if (top?.journal !== this || top.undone) {
      const entry = this.entryFor(fact);
      entry.before = fact.stored;
      entry.place = fact.place;
      entry.below = top;
      fact.top = entry;
    }
    fact.assign(value, place);
  }

  /**
   * Undoes all the writes, or those to the facts that `only` accepts. A write that lies under a
   * later open write is only marked as undone, and is reverted if the later write is undone too.
   */
  undo(only?: (fact: Fact) => boolean): void {
    for (let entry = this.latest; entry; entry = entry.previous) {
      const { fact } = entry;
      if (only && !only(fact)) continue;
      entry.undone = true;
      undoCount++;
      let { stored: before, place } = fact;
      while (fact.top?.undone) {
        before = fact.top.before;
        place = fact.top.place;
        fact.top = fact.top.below;
      }
      // Call the taps even if the value stays the same: a history record may depend on this write.
      if (Object.is(before, fact.stored)) fact.tap(before);
      fact.assign(before, place);
    }
    if (!only) this.latest = undefined;
  }

  /** Makes the writes final or, given an `outer` journal, moves them into that journal. */
  commit(outer?: Journal): void {
    while (this.latest) {
      const entry: Entry = this.latest;
      this.latest = entry.previous;
      if (outer) {
        entry.journal = outer;
        entry.previous = outer.latest;
        outer.latest = entry;
      } else if (!entry.undone) {
        entry.below = undefined;
        entry.previous = undefined;
        entry.journal = FINAL;
        if (entry.fact.top !== entry) continue;
        entry.fact.top = undefined;
        entry.fact.release?.();
      }
    }
  }

  /** Returns the entry for a new write to `fact`. The caller fills it in and pushes it. */
  protected entryFor(fact: Fact): Entry {
    this.latest = {
      fact,
      before: undefined,
      place: undefined,
      below: undefined,
      undone: false,
      journal: this,
      previous: this.latest,
    };
    return this.latest;
  }
}

/** The facts that a journal has written, the latest first. Some may repeat. */
export function factsWrittenIn(journal: Journal): Fact[] {
  const facts: Fact[] = [];
  for (let entry = journal.latest; entry; entry = entry.previous) facts.push(entry.fact);
  return facts;
}

/** The `journal` of every committed entry. Such an entry may still lie under an open write. */
export const FINAL: Journal = /* @__PURE__ */ new Journal();

/**
 * Returns a fact's stored value as it would be without the open writes that are `hidden`. By
 * default those are the claims of runs in flight, which snapshots, history and storage must not
 * keep.
 */
export function settledValue(fact: Fact, hidden?: Hidden): unknown {
  if (fact.settled) return fact.settled(hidden, (part) => settledValue(part, hidden));
  const entry = deepestHidden(fact, hidden);
  return entry ? entry.before : fact.stored;
}

/** The earliest of the writes that {@linkcode settledValue} leaves out. */
export function deepestHidden(fact: Fact, hidden: Hidden = isClaim): Entry | undefined {
  let deepest: Entry | undefined;
  for (let at = fact.top; at && (at.undone || hidden(at.journal, fact)); at = at.below) {
    deepest = at;
  }
  return deepest;
}

function isClaim(journal: Journal, fact: Fact): boolean {
  return journal.hides(fact);
}

/** The journal of the event or update under way, which ordinary writes go to. */
export let recording: Journal | undefined;

/**
 * Sends ordinary writes to `journal` from now on. Returns the journal that was recording before.
 */
export function setRecordingJournal(journal: Journal | undefined): Journal | undefined {
  const outer = recording;
  recording = journal;
  return outer;
}

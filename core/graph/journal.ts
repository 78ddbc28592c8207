import type { Fact } from "./fact.ts";

/**
 * One write that may be undone. The open writes to a fact form a stack, topped by `fact.top`. A
 * final write empties the stack, which is how undoing leaves alone a fact that was written since.
 */
export interface Entry {
  readonly fact: Fact;
  before: unknown;
  /** The fact's `place` before. */
  place: number | undefined;
  /** The open write that this one covers. */
  below: Entry | undefined;
  undone: boolean;
  journal: Journal;
  /** The journal's previous entry. */
  previous: Entry | undefined;
}

/** Picks the journals whose open writes to `fact` are to be left out. */
export type Hidden = (journal: Journal, fact: Fact) => boolean;

/** How many writes have been undone, in all systems. */
export let undoCount = 0;

/** Writes that can be taken back: an event handler's, a run's, an optimistic update's. */
export class Journal {
  /** The newest entry, which leads to the others. */
  latest: Entry | undefined;

  /** Whether snapshots, history and storage should leave out this journal's writes to `fact`. */
  hides(_fact: Fact): boolean {
    return false;
  }

  /** Sets a fact, remembering what it was. */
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
   * Takes back the writes, or `only` those to some facts. A write that lies under a later open
   * write is only marked, and is taken back if the later one is.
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
      // History has to look again even if the value stays, since it may rest on this write.
      if (Object.is(before, fact.stored)) fact.tap(before);
      fact.assign(before, place);
    }
    if (!only) this.latest = undefined;
  }

  /** Makes the writes final or, given an `outer` journal, part of that one. */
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

  /** The entry that is to hold a write on top of the fact's stack. */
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

/** Holds the final writes that open ones still cover. */
export const FINAL: Journal = /* @__PURE__ */ new Journal();

/**
 * A fact's stored value without the open writes that are `hidden`: by default the claims of runs in
 * flight, which snapshots, history and storage must not keep.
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

/** Sends ordinary writes to `journal` from now on, and gives the one they went to. */
export function record(journal: Journal | undefined): Journal | undefined {
  const outer = recording;
  recording = journal;
  return outer;
}

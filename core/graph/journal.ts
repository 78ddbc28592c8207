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

/** A journal of no more entries than this is not worth indexing. */
const SHORT = 16;

/** Writes that can be taken back: an event handler's, a run's, an optimistic update's. */
export class Journal {
  #latest: Entry | undefined;
  #size = 0;
  /** Lets a long journal use its entries again, so that a run which writes for ever stays small. */
  #byFact: Map<Fact, Entry> | undefined;

  /** Whether those who keep state for later should see `fact` as it was before this journal. */
  hides(_fact: Fact): boolean {
    return false;
  }

  /** Sets a fact, remembering what it was. */
  write(fact: Fact, value: unknown, place?: number): void {
    if (fact.split) return fact.split(value, (part, value) => this.write(part, value));
    const { top } = fact;
    if (top?.journal !== this || top.undone) {
      const entry = this.#lift(fact) ?? this.#open(fact);
      entry.before = fact.stored;
      entry.place = fact.place;
      entry.below = top;
      fact.top = entry;
    }
    fact.assign(value, place);
  }

  /**
   * Takes back the writes, or `only` those to some facts. One that is covered by another open write
   * is marked, and goes when that one does.
   */
  undo(only?: (fact: Fact) => boolean): void {
    for (let entry = this.#latest; entry; entry = entry.previous) {
      const { fact } = entry;
      if (only && !only(fact)) continue;
      entry.undone = true;
      undoCount++;
      let { stored: before, place } = fact;
      for (; fact.top?.undone; fact.top = fact.top.below) ({ before, place } = fact.top);
      // History has to look again even if the value stays, since it may rest on this write.
      if (Object.is(before, fact.stored)) fact.tap(before);
      fact.assign(before, place);
    }
    if (!only) this.#latest = undefined;
  }

  /** Makes the writes final or, given an `outer` journal, part of that one. */
  commit(outer?: Journal): void {
    for (let entry = this.#latest, previous; entry; entry = previous) {
      previous = entry.previous;
      if (outer) {
        entry.journal = outer;
        entry.previous = outer.#latest;
        outer.#latest = entry;
      } else if (!entry.undone) {
        entry.below = entry.previous = undefined;
        entry.journal = FINAL;
        if (entry.fact.top !== entry) continue;
        entry.fact.top = undefined;
        entry.fact.release?.();
      }
    }
    this.#latest = this.#byFact = undefined;
  }

  #open(fact: Fact): Entry {
    const previous = this.#latest;
    const entry = {
      fact,
      before: undefined,
      place: undefined,
      below: undefined,
      undone: false,
      journal: this,
      previous,
    };
    if (++this.#size > SHORT) (this.#byFact ??= new Map()).set(fact, entry);
    return this.#latest = entry;
  }

  /** Takes this journal's entry out of a fact's stack. It would share the fate of a newer one. */
  #lift(fact: Fact): Entry | undefined {
    const entry = this.#byFact?.get(fact);
    if (!entry || entry.undone) return;
    for (let above = fact.top; above; above = above.below) {
      if (above.below !== entry) continue;
      above.below = entry.below;
      above.before = entry.before;
      above.place = entry.place;
    }
    return entry;
  }
}

/** Holds the final writes that open ones still cover. */
export const FINAL: Journal = /* @__PURE__ */ new Journal();

/**
 * A fact's stored value without the open writes that are `hidden`: by default the claims of runs in
 * flight, which snapshots, history and storage must not keep.
 */
export function settledValue(fact: Fact, hidden?: Hidden): unknown {
  if (fact.settled) return fact.settled(hidden);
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

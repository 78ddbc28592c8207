import {
  atomically,
  batchAsApp,
  deepestHidden,
  type Entry,
  type Fact,
  factsWrittenIn,
  isObject,
  Journal,
  setRecordingJournal,
  UNSET,
} from "../graph/mod.ts";
import { rebase } from "./rebase.ts";

/** A fact's value and rank, with the stack of open writes that led to them. A journal's entry is one. */
export type FactState = Pick<Entry, "before" | "place" | "below">;

/** What an edit did to one fact. */
interface EditedFact {
  /** The fact as the edit found it. */
  under: FactState;
  /** The value that the edit left. */
  after: unknown;
  /** The value that the edit wrote, which differs from `after` once a rollback has corrected it. */
  written: unknown;
}

/**
 * A change that can be taken back while later ones stay. Its writes stay open until it is committed,
 * so that the open writes of runs beneath them can still be undone or made final.
 */
export interface Edit {
  apply(): unknown;
  journal: Journal;
  writes: Map<Fact, EditedFact>;
  /** Each releases a row that the edit wrote, which its table would forget once it is deleted. */
  releases: (() => void)[];
}

/** What an edit left in a fact, and what it should have left. */
interface Correction {
  journal: Journal;
  was: unknown;
  shouldBe: FactState;
}

/** Runs `apply` atomically, and records every fact that it wrote, even with the value that was there. */
export function capture(apply: () => unknown, releases: Edit["releases"] = []): Edit {
  const journal = new Journal();
  const outer = setRecordingJournal(journal);
  try {
    atomically(apply, 0, 0);
  } finally {
    setRecordingJournal(outer);
  }
  const writes = new Map<Fact, EditedFact>();
  for (const fact of factsWrittenIn(journal)) {
    const under = deepestHidden(fact, (each) => each === journal)!;
    writes.set(fact, { under, after: fact.stored, written: fact.stored });
  }
  for (const fact of writes.keys()) if (fact.hold) releases.push(fact.hold());
  return { apply, journal, writes, releases };
}

/**
 * Makes the facts what they would be had `edit` never been applied. The `later` edits that build on
 * it are replayed on the side, and the difference is merged into whatever was written in between.
 */
export function takeBack(edit: Edit, later: Edit[], report: (error: unknown) => void): void {
  const corrections = new Map<Fact, Correction>();
  /** Each fact as it was before the replays changed it. */
  const saved = new Map<Fact, FactState>();

  function save(fact: Fact, state = stateOf(fact)): void {
    if (!saved.has(fact)) saved.set(fact, state);
  }

  function restore(fact: Fact, state: FactState): void {
    const { before, place, below } = corrected(fact, state, corrections.get(fact));
    fact.top = below;
    fact.assign(before, place);
  }

  function replay(next: Edit): void {
    const { journal, writes } = next;
    for (const fact of writes.keys()) save(fact);
    for (const [fact, state] of saved) {
      // The edit sees the facts that it did not write as they are now. The open writes of runs on
      // those facts are left out here, and corrected at the end.
      const isUntouched = state.below?.journal === corrections.get(fact)?.journal;
      const current = isUntouched ? state : { ...state, below: undefined };
      restore(fact, writes.get(fact)?.under ?? current);
    }
    try {
      Object.assign(next, capture(next.apply, next.releases));
    } catch (error) {
      next.writes = new Map();
      report(error);
    }
    for (const [fact, write] of next.writes) {
      const first = writes.get(fact);
      save(fact, write.under);
      if (!first) {
        corrections.set(fact, { journal, was: saved.get(fact)!.before, shouldBe: stateOf(fact) });
      } else if (write.after === first.written && isObject(first.written)) {
        // An object that the edit was given ready-made still has the failed edit's fields in it.
        write.after = rebase(first.after, first.under.before, write.under.before);
        fact.assign(write.after);
      }
    }
    for (const [fact, { after }] of writes) {
      corrections.set(fact, { journal, was: after, shouldBe: stateOf(fact) });
    }
  }

  batchAsApp(() => {
    for (const [fact, { under, after }] of edit.writes) {
      save(fact);
      corrections.set(fact, { journal: edit.journal, was: after, shouldBe: under });
    }
    for (const next of later) {
      if ([...next.writes.keys()].some((fact) => corrections.has(fact))) replay(next);
    }
    for (const [fact, state] of saved) restore(fact, state);
  });
}

/** A fact's state without the writes of the runs that have been cancelled since. */
export function withoutCancelled(state: FactState): FactState {
  while (state.below?.undone) state = state.below;
  return state;
}

function stateOf({ stored, place, top }: Fact): FactState {
  return { before: stored, place, below: top };
}

/**
 * A fact's state with a correction merged in. The open writes that came after the edit are corrected
 * too, or cancelling one of their runs would bring the edit back.
 */
function corrected(fact: Fact, state: FactState, correction: Correction | undefined): FactState {
  if (!correction) return state;
  const shouldBe = withoutCancelled(correction.shouldBe);
  const { before, place, below } = state;
  if (below?.journal === correction.journal) return shouldBe;
  if (below) {
    const under = corrected(fact, below, correction);
    below.before = under.before;
    below.place = under.place;
    below.below = under.below;
  }
  // Someone else has deleted the row too, as they do when they replace its whole table.
  if (fact.parent && before === UNSET) return state;
  return { before: rebase(before, correction.was, shouldBe.before), place, below };
}

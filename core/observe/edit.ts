import {
  asSomeoneElse,
  atomically,
  deepestHidden,
  type Entry,
  type Fact,
  isObject,
  Journal,
  record,
  UNSET,
} from "../graph/mod.ts";
import { rebase } from "./rebase.ts";

/** A fact's value and place, and the stack of open writes that led to them. An entry is one too. */
export type Standing = Pick<Entry, "before" | "place" | "below">;

/** A fact's standing before an edit, its value after, and what was `given` if that was corrected. */
type Write = [under: Standing, after: unknown, given: unknown];

/**
 * A change that can be taken back while later ones stay. Its writes stay open until it is committed,
 * so the open writes of runs beneath them keep their own fate.
 */
export interface Edit {
  apply(): unknown;
  journal: Journal;
  writes: Map<Fact, Write>;
  /** These let go of the rows that it wrote, which a table would forget once they are deleted. */
  releases: (() => void)[];
}

/** What an edit left in a fact, and what it should have left. */
type Fix = [journal: Journal, was: unknown, shouldBe: Standing];

/** Runs `apply` atomically, and notes all that it wrote, be it the value that was there. */
export function capture(apply: () => unknown, releases: Edit["releases"] = []): Edit {
  const journal = new Journal();
  const writes = new Map<Fact, Write>();
  const outer = record(journal);
  try {
    atomically(apply, 0, 0);
  } finally {
    record(outer);
  }
  // A filter that lets nothing through sees each fact of the journal, and undoes none.
  journal.undo((fact) =>
    !writes.set(fact, [deepestHidden(fact, (each) => each === journal)!, fact.stored, fact.stored])
  );
  for (const fact of writes.keys()) if (fact.hold) releases.push(fact.hold());
  return { apply, journal, writes, releases };
}

/**
 * Makes the facts what they would be had `edit` never been applied. The `later` edits that build on
 * it are replayed on the side, and the difference is merged into whatever was written in between.
 */
export function takeBack(edit: Edit, later: Edit[], report: (error: unknown) => void): void {
  const fixes = new Map<Fact, Fix>();
  /** How each fact stood before the replays borrowed it. */
  const present = new Map<Fact, Standing>();
  const borrow = (fact: Fact, standing = standingOf(fact)) =>
    present.has(fact) || present.set(fact, standing);
  const rewind = (fact: Fact, standing: Standing) => {
    const { before, place, below } = mended(fact, standing, fixes.get(fact));
    fact.top = below;
    fact.assign(before, place);
  };

  function replay(next: Edit): void {
    const { journal, writes } = next;
    for (const fact of writes.keys()) borrow(fact);
    for (const [fact, standing] of present) {
      // What it did not write, it sees as it is now. The runs' writes to that are mended at the end.
      const isUntouched = standing.below?.journal === fixes.get(fact)?.[0];
      rewind(
        fact,
        writes.get(fact)?.[0] ?? (isUntouched ? standing : { ...standing, below: undefined }),
      );
    }
    try {
      Object.assign(next, capture(next.apply, next.releases));
    } catch (error) {
      next.writes = new Map();
      report(error);
    }
    for (const [fact, write] of next.writes) {
      const [under, result] = write;
      const [earlier, after, given] = writes.get(fact) ?? [];
      borrow(fact, under);
      // An object that the edit was given ready-made still has the failed edit's fields in it.
      if (result === given && isObject(given)) {
        fact.assign(write[1] = rebase(after, earlier!.before, under.before));
      }
      if (!earlier) fixes.set(fact, [journal, present.get(fact)!.before, standingOf(fact)]);
    }
    for (const [fact, [, after]] of writes) fixes.set(fact, [journal, after, standingOf(fact)]);
  }

  asSomeoneElse(() => {
    for (const [fact, [under, after]] of edit.writes) {
      borrow(fact);
      fixes.set(fact, [edit.journal, after, under]);
    }
    for (const next of later) {
      if ([...next.writes.keys()].some((fact) => fixes.has(fact))) replay(next);
    }
    for (const [fact, standing] of present) rewind(fact, standing);
  });
}

/** A standing without the writes of the runs that have been cancelled since. */
export function withoutCancelled(standing: Standing): Standing {
  while (standing.below?.undone) standing = standing.below;
  return standing;
}

function standingOf({ stored, place, top }: Fact): Standing {
  return { before: stored, place, below: top };
}

/**
 * A standing with a fix merged in. So are the open writes that came after the edit, or cancelling
 * one of their runs would bring the edit back.
 */
function mended(fact: Fact, standing: Standing, fix: Fix | undefined): Standing {
  if (!fix) return standing;
  const [journal, was] = fix;
  const shouldBe = withoutCancelled(fix[2]);
  const { before, place, below } = standing;
  if (below?.journal === journal) return shouldBe;
  if (below) {
    const under = mended(fact, below, fix);
    below.before = under.before, below.place = under.place, below.below = under.below;
  }
  // Someone else has deleted the row too, as they do when they replace its whole table.
  if (fact.parent && before === UNSET) return standing;
  return { before: rebase(before, was, shouldBe.before), place, below };
}

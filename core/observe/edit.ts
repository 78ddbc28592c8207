import type { Fact } from "../graph/fact.ts";
import { Journal, record, recording, settledValue } from "../graph/journal.ts";
import { isObject } from "../graph/value_key.ts";
import { asSomeoneElse, atomically, store } from "../reconcile/changes/write.ts";
import { rebase } from "./rebase.ts";

/** Each written fact's stored value before and after, and what was `given` if that was corrected. */
export type Writes = Map<Fact, [before: unknown, after: unknown, given?: unknown]>;

/** A change that can be taken back while later ones stay. */
export interface Edit {
  apply(): unknown;
  writes: Writes;
}

/** Runs `apply` atomically, and gives all that it wrote, be it the value that was there. */
export function capture(apply: () => unknown): Writes {
  const writes: Writes = new Map();
  atomically(
    () => {
      apply();
      // A filter that lets nothing through sees each fact of the journal, and undoes none.
      recording!.undo((fact) => {
        return !writes.set(fact, [settledValue(fact, (each) => each === recording), fact.stored]);
      });
    },
    0,
    0,
  );
  return writes;
}

/**
 * Makes the facts what they would be had `edit` never been applied. The `later` edits that build on
 * it are replayed on the side, and the difference is merged into whatever was written in between.
 */
export function takeBack(edit: Edit, later: Edit[], report: (error: unknown) => void): void {
  /** For each fact, its value after the edits so far: as it was, and as it should have been. */
  const fixes = new Map<Fact, [was: unknown, shouldBe: unknown]>();
  for (const [fact, [before, after]] of edit.writes) fixes.set(fact, [after, before]);
  const fixed = (fact: Fact, value: unknown) => rebase(value, ...fixes.get(fact) ?? [value, value]);

  function replay(next: Edit): void {
    const { writes } = next;
    const scratch = new Journal();
    const outer = record(scratch);
    for (const fact of new Set([...fixes.keys(), ...writes.keys()])) {
      store(fact, fixed(fact, (writes.get(fact) ?? [fact.stored])[0]));
    }
    try {
      next.writes = capture(next.apply);
    } catch (error) {
      next.writes = new Map();
      report(error);
    }
    for (const [fact, [before, after, given = after]] of writes) {
      const write = next.writes.get(fact);
      // An object that the edit was given ready-made still has the failed edit's fields in it.
      if (write && write[1] === given && isObject(given)) {
        write.splice(1, 1, rebase(after, before, write[0]), given);
      }
      fixes.set(fact, [after, write ? write[1] : fact.stored]);
    }
    for (const [fact, write] of next.writes) {
      if (!writes.has(fact)) fixes.set(fact, [write[0], write[1]]);
    }
    record(outer);
    scratch.undo();
  }

  asSomeoneElse(() => {
    for (const next of later) {
      if ([...next.writes.keys()].some((fact) => fixes.has(fact))) replay(next);
    }
    for (const fact of fixes.keys()) store(fact, fixed(fact, fact.stored));
  });
}

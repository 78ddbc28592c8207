import type { Tracker } from "../../collection/mod.ts";
import { checkWrite, type Entry, type Fact, writeUnchecked } from "../../graph/mod.ts";

/** The journal of every mark. A real `Journal` would bring its code into a store with no module. */
const MARKS = { hides: () => false } as unknown as Entry["journal"];

/**
 * Tracks a fact that is stored as a whole.
 *
 * Comparing values would miss a write of the value that the fact has already, such as `user = null`
 * from a logout during a slow load. So the fact gets a mark: an open write that changes nothing. A
 * real write covers the mark, and uncovers it if undone.
 */
export function trackPlainFact(fact: Fact): Tracker {
  let mark: Entry | undefined;

  function isWritten(): boolean {
    let { top } = fact;
    while (top && top !== mark && (top.undone || top.journal === MARKS)) top = top.below;
    return top !== mark;
  }

  return {
    watchWrites(isOn) {
      if (mark) mark.undone = true;
      while (fact.top?.undone) fact.top = fact.top.below;
      mark = undefined;
      if (!isOn) return;
      mark = { fact, before: fact.stored, below: fact.top, journal: MARKS } as Entry;
      fact.top = mark;
    },
    differenceOf: (before, now) => !Object.is(before, now) || mark && isWritten() ? {} : undefined,
    apply(value) {
      checkWrite(fact, value);
      writeUnchecked(fact, value);
    },
  };
}

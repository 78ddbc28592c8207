import { isTable } from "../../collection/mod.ts";
import {
  type Entry,
  Fact,
  type Journal,
  settledValue,
  UNSET,
  valueKey,
  writeUnchecked,
} from "../../graph/mod.ts";

/**
 * Tells which facts have been written since they were marked. Comparing values would miss a write
 * of the value that a fact has already, such as `user = null` from a logout during a slow load.
 *
 * A mark is an open write that changes nothing. A real write covers it, and uncovers it if undone.
 */
export class WriteMarker {
  readonly #marks: Entry[] = [];
  /** The writes to each collection. One counts unless its `flag` is undone with it. */
  readonly #entryWrites = new Map<Fact, { entry: string | undefined; flag: Fact }[]>();

  mark(fact: Fact): void {
    if (!isTable(fact)) {
      // A real `Journal` would bring its code into a store that has no module.
      const journal = this as unknown as Journal;
      fact.top = { fact, before: fact.stored, below: fact.top, journal } as Entry;
      this.#marks.push(fact.top);
      return;
    }
    this.#entryWrites.set(fact, []);
    fact.onWrite = (row) => {
      const flag = new Fact(fact.key, fact.index, fact.fits, undefined, []);
      writeUnchecked(flag, true);
      this.#entryWrites.get(fact)?.push({ entry: row && valueKey(row.item), flag });
    };
  }

  /** The entries of a collection that have been written. `undefined` among them is all of it. */
  entriesWritten(fact: Fact): (string | undefined)[] {
    const writes = this.#entryWrites.get(fact) ?? [];
    return writes.filter(({ flag }) => flag.stored !== UNSET).map(({ entry }) => entry);
  }

  /** Takes all the marks off. */
  end(): void {
    for (const fact of this.#entryWrites.keys()) if (isTable(fact)) fact.onWrite = undefined;
    for (const mark of this.#marks) {
      const { fact } = mark;
      mark.undone = true;
      while (fact.top?.undone) fact.top = fact.top.below;
    }
  }

  /** As a journal, it hides nothing from storage. */
  hides(): boolean {
    return false;
  }

  isWritten(fact: Fact): boolean {
    if (isTable(fact)) return this.entriesWritten(fact).length > 0;
    let isMarked = false;
    settledValue(fact, (journal) => {
      isMarked ||= Object.is(journal, this);
      return journal instanceof WriteMarker;
    });
    return !isMarked;
  }
}

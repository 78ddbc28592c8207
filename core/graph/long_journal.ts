import type { Fact } from "./fact.ts";
import { type Entry, Journal } from "./journal.ts";

/** Entries are indexed by fact only once a journal has more than this many. */
const INDEX_THRESHOLD = 16;

/** A journal that reuses each fact's entry, so that an endless run does not leak memory. */
export class LongJournal extends Journal {
  #size = 0;
  #byFact: Map<Fact, Entry> | undefined;

  override commit(outer?: Journal): void {
    super.commit(outer);
    this.#byFact = undefined;
  }

  protected override entryFor(fact: Fact): Entry {
    const known = this.#byFact?.get(fact);
    if (known && !known.undone) return takeOutOfStack(known);
    const entry = super.entryFor(fact);
    this.#size++;
    if (this.#size > INDEX_THRESHOLD) {
      this.#byFact ??= new Map();
      this.#byFact.set(fact, entry);
    }
    return entry;
  }
}

/**
 * Unlinks an entry from its fact's stack, for reuse by a newer write in the same journal. The older
 * write needs no entry, since both writes are committed or undone together.
 */
function takeOutOfStack(entry: Entry): Entry {
  for (let above = entry.fact.top; above; above = above.below) {
    if (above.below !== entry) continue;
    above.below = entry.below;
    above.before = entry.before;
    above.place = entry.place;
  }
  return entry;
}

import type { Fact } from "./fact.ts";
import { type Entry, Journal } from "./journal.ts";

/** A journal of no more entries than this is not worth indexing. */
const SHORT = 16;

/** A journal that uses its entries again, so that a run which writes for ever stays small. */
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
    if (++this.#size > SHORT) {
      this.#byFact ??= new Map();
      this.#byFact.set(fact, entry);
    }
    return entry;
  }
}

/** The older write can go, since it would share the fate of the newer one in the same journal. */
function takeOutOfStack(entry: Entry): Entry {
  for (let above = entry.fact.top; above; above = above.below) {
    if (above.below !== entry) continue;
    above.below = entry.below;
    above.before = entry.before;
    above.place = entry.place;
  }
  return entry;
}

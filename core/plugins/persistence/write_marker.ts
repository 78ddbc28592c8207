import { type Fact, Journal, settledValue } from "../../graph/mod.ts";

/**
 * Tells which facts have been written since they were marked. Comparing values would miss a write
 * of the value that a fact has already, such as `user = null` from a logout during a slow load.
 *
 * A mark is an open write that changes nothing. A real write covers it, and uncovers it if undone.
 */
export class WriteMarker extends Journal {
  mark(fact: Fact): void {
    this.write(fact, fact.stored);
  }

  isWritten(fact: Fact): boolean {
    let isMarked = false;
    settledValue(fact, (journal) => {
      isMarked ||= journal === this;
      return journal instanceof WriteMarker;
    });
    return !isMarked;
  }
}

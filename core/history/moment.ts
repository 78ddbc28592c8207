import type { HistorySnapshot } from "../contract/history.ts";
import type { Fact, Tap } from "../graph/fact.ts";
import { undoCount } from "../graph/journal.ts";
import {
  amendments,
  type Edition,
  type Ledger,
  type LineOf,
  linesOf,
  newLines,
  toRecord,
} from "../graph/ledger.ts";
import type { Node } from "../graph/node.ts";
import type { Reconciler } from "../reconcile/reconciler.ts";

/** What time travel needs of a system. */
export interface HistoryHost {
  readonly reconciler: Reconciler;
  readonly facts: ReadonlyMap<string, Fact>;
  readonly taps: Tap[];
  /** How many loads of stored state are under way. */
  readonly loading: number;
  /** Counts the changes to the set of modules. */
  readonly shape: Node<number>;
  /** Makes a ledger that follows the facts. */
  openLedger(lineOf: LineOf, chosen?: (fact: Fact) => boolean): Ledger;
  /** Data from outside as it is to be applied. */
  admit(values: object): object;
  /** Throws unless every value names a fact and fits it. */
  checkFacts(values: object): unknown;
}

/** One entry of a history: what users see of it, and the facts that it restores. */
export interface Moment {
  readonly snapshot: HistorySnapshot;
  readonly edition: Edition;
}

/** Makes an entry. Its facts are listed on demand, which keeps it as small as its change. */
export function momentOf(id: number, timestamp: number, trigger: string, edition: Edition): Moment {
  let facts: Record<string, unknown> | undefined;
  let listedAt: number | undefined;
  const snapshot = {
    id,
    timestamp,
    trigger,
    get facts() {
      if (listedAt !== (listedAt = undoCount + amendments.count)) facts = undefined;
      return facts ??= toRecord(linesOf(edition));
    },
  };
  return { snapshot, edition };
}

/** Whether the facts that two editions both have are the same in them. */
export function isSameState(before: Edition, after: Edition): boolean {
  for (const [line, old] of newLines(before, after)) {
    if (!old) continue;
    if (old.key !== line.key || !(line.equals?.(old) ?? Object.is(old.value, line.value))) {
      return false;
    }
  }
  return true;
}

import { holdLock, webLocks } from "./locks.ts";
import { hasTabs } from "./page.ts";
import type { Parts } from "./parts.ts";
import type { Steps } from "./steps.ts";
import { hasChanges, writeChanges } from "./writing.ts";

/** One round of reading storage, taking that in, and saving. It serves all who ask before it begins. */
export interface Round {
  /** Whether to read even if there is nothing to save. */
  mustRead?: boolean;
  shouldSave?: boolean;
  isReset?: boolean;
  /** Whether the page is going away, and so may not live to read an async storage first. */
  isLastChance?: boolean;
  /** Whether the page has been away, and takes in the stored facts even without `syncTabs`. */
  isCatchUp?: boolean;
  done?: Promise<void>;
  /** The first error that it has reported. */
  failure?: Error;
}

/**
 * Plays one round, and never throws. `read` reads storage and takes that in. `fail` has to report an
 * error, and set the round's `failure`.
 */
export function* playRound(
  parts: Parts,
  round: Round,
  read: (round: Round) => Steps,
  fail: (cause: unknown, row?: string) => void,
): Steps {
  const { settings, reporter, storage, saved, rows } = parts;
  let lock: AbortController | undefined;
  try {
    if (!round.mustRead && !hasChanges(parts)) return;
    // A reset is still due if the read of its own round failed.
    const isReset = round.isReset || saved.dueResets.length > 0;
    // Outside a page, only `syncTabs` or an outbox suggests that someone else writes the key.
    const isAlone = !hasTabs() && !settings.syncTabs && rows.tables.size === 0;
    const isBlind = storage.isAsync && !round.mustRead && !isReset &&
      (round.isLastChance || isAlone);
    // Crossing another tab's save could cover its reset or, with one record for all, its calls.
    const isExclusive = !storage.canList || isReset;
    if (round.shouldSave && storage.isAsync && isExclusive && !isBlind && webLocks()) {
      lock = new AbortController();
      const { signal } = lock;
      const name = `setpoint:key:${settings.key}`;
      yield new Promise<void>((onGranted) => holdLock(name, signal, onGranted));
    }
    if (!isBlind) yield* read(round);
    if (!round.shouldSave) return;
    yield* writeChanges(parts, fail);
    if (!round.failure) reporter.troubles.delete(saved);
  } catch (error) {
    // The rows that were due may not have been read.
    saved.readAllNext();
    fail(error);
  } finally {
    lock?.abort();
  }
}

import { type Build, isUnanswered } from "../storage/database.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { backoff, sleep } from "../waiting.ts";

/** How often a commit may fail before the call does. */
const MAX_FAILURES = 3;

/** What one try comes to: a `result` that stands if the write, if there is one, is applied. */
export interface Proposal<T> {
  result: T;
  write?: Build;
}

/**
 * Makes a write that needs no lease. `propose` reads, and gives a write that checks what it read.
 * It is called again after a conflict or a failure, so it has to notice a write that was applied.
 */
export async function retryConflicts<T>(
  keys: RecordKeys,
  propose: () => Promise<Proposal<T>>,
): Promise<T> {
  const { db, clock, waitMs } = keys.settings;
  const deadline = clock.now() + waitMs;
  let failures = 0;
  for (let tries = 0;; tries++) {
    const { result, write } = await propose();
    if (!write) return result;
    if (tries > MAX_FAILURES && clock.now() > deadline) throw keys.busy();
    try {
      if (await db.commit(`send to ${keys.name}`, write)) return result;
    } catch (error) {
      failures++;
      if (isUnanswered(error) || failures === MAX_FAILURES) throw error;
    }
    if (tries > 0) await sleep(clock, backoff(tries, 50));
  }
}

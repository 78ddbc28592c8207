import { SetpointError } from "../error.ts";
import { changeLog } from "./change_log.ts";
import type { Fact } from "./fact.ts";
import { Journal, recording, setRecordingJournal } from "./journal.ts";
import { endBatch, flush, startBatch } from "./listener.ts";
import { computing, type Node, reader, untracked } from "./node.ts";
import { actAs, writer } from "./writer.ts";

/** Throws unless `value` may be written to `fact` now. */
export function checkWrite(fact: Fact, value: unknown): void {
  if (computing !== undefined) throw impureWrite(fact, computing);
  const problem = fact.check?.(value);
  if (problem !== undefined) throw invalidFact(fact.key, problem);
}

function impureWrite(fact: Fact, within: Node): SetpointError {
  return new SetpointError(
    "IMPURE_WRITE",
    `Cannot write fact "${fact.key}" while "${within.name}" is computed. ` +
      "Write it in an event, effect or resolver.",
  );
}

/** The error for a value that breaks the schema. */
export function invalidFact(key: string, problem: string): SetpointError {
  return new SetpointError("INVALID_FACT", `Cannot set fact "${key}": ${problem}.`);
}

/** Validates and writes a value on behalf of the app, as opposed to a run. */
export function write(fact: Fact, value: unknown): void {
  checkWrite(fact, value);
  if (writer !== undefined) {
    startBatch();
    actAs(undefined);
    writeUnchecked(fact, value);
    endBatch();
  } else {
    writeUnchecked(fact, value);
    flush();
  }
}

/** Sets a fact with no validation. Call this inside `batchAsApp`. */
export function writeUnchecked(fact: Fact, value: unknown): void {
  if (recording !== undefined) return recording.write(fact, value);
  fact.top = undefined;
  fact.assign(value);
}

/** Runs `fn` as one batch, whose changes count as made by the app and not by a run. */
export function batchAsApp<T>(fn: () => T): T {
  startBatch();
  try {
    actAs(undefined);
    return fn();
  } finally {
    endBatch();
  }
}

/**
 * Calls `fn(a, b)` as one batch, and takes its writes back if it throws. The arguments are passed
 * through so that an event allocates no closure.
 */
export function atomically<A, B>(fn: (a: A, b: B) => unknown, a: A, b: B): unknown {
  startBatch();
  actAs(undefined);
  const journal = new Journal();
  const outer = setRecordingJournal(journal);
  const logLengthBefore = changeLog.length;
  try {
    // An effect that sends an event does not depend on what the handler reads.
    const result = reader === undefined ? fn(a, b) : untracked(fn.bind(undefined, a, b));
    journal.commit(outer);
    return result;
  } catch (error) {
    journal.undo();
    changeLog.length = logLengthBefore;
    throw error;
  } finally {
    setRecordingJournal(outer);
    endBatch();
  }
}

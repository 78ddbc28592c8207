/**
 * Stops a loop of requirements that never waits (R9), and slows one that waits in each round (L1).
 *
 * @module
 */
import { type Fact, LOOP_LIMIT, loopError } from "../../graph/mod.ts";
import { type Cascade, fastLoopError, RepeatCounter, TokenBucket } from "../../scheduler/mod.ts";
import { dependenciesOf } from "../changes/run_dependencies.ts";
import type { Reconciler } from "../reconciler.ts";
import { dismissCallers, takesError, tellCallers } from "../requirements/demand.ts";
import { park, waitIn } from "../requirements/transitions.ts";
import type { Work } from "../requirements/work.ts";

/** What is remembered of a requirement that has failed or repeated. */
export interface LoopRecord {
  readonly tokens: TokenBucket;
  inputs: Fact[];
  /** Whether the last run failed. */
  failed?: boolean;
}

/** So many requirements are remembered, beside twice as many as are alive. */
const MAX_RECORDS = 1000;

/** Gives every requirement a fresh start. */
export function forgetRepeats(reconciler: Reconciler): void {
  reconciler.repeats = undefined;
  reconciler.starts = undefined;
}

export function noteFailure(work: Work): void {
  if (!work.resolver!.spec.rateLimit) recordOf(work).failed = true;
}

/** Counts a start and gives `true`, or else parks or throttles the requirement. */
export function mayRepeat(work: Work, cascade: Cascade): boolean {
  const { reconciler, cause } = work;
  // What was wanted at the outset is no repeat, however long it has queued. Nor is a call by the
  // app, though other work may keep the store from settling between calls.
  // Queries and mutations know what caused each of their tasks, and slow their own loops.
  const isFresh = work.isOriginal || work.resolver!.isTask || cause === "input" && work.callers > 0;
  // The limit allows for the start that began the cascade, which is not counted.
  if (cascade.passes > 1 && !isFresh && countStart(cascade, work) >= LOOP_LIMIT - 1) {
    stopLoop(work, loopError("requirements", cascade.starts!.repeats.values()));
    return false;
  }
  if (work.resolver!.spec.rateLimit) return true;
  const known = reconciler.repeats?.get(work.id);
  let repeats = cause !== "asked" && known?.failed ? 1 : 0;
  if (cause === "reaction" || cause === "own") repeats ||= countStart(reconciler, work);
  if (repeats > 0 && throttles(work, repeats)) return false;
  if (repeats === 0) reconciler.warnings?.onStart(work);
  if (known) known.failed = false;
  return true;
}

/** Parks a requirement as failed, for being part of a loop. */
export function stopLoop(work: Work, error: Error): void {
  const { owner, reconciler } = work;
  const callers = dismissCallers(work);
  // The loop is over, so there is nothing left to slow.
  forgetRepeats(reconciler);
  park(work, dependenciesOf(owner.writer), { error });
  reconciler.runtime.errors.reportThrown("constraint", owner.label, error, takesError(callers));
  reconciler.scheduler.schedule();
  tellCallers(callers, { error });
}

/** Counts a start in a cascade, or since the app's last input, and gives how many equal ones came before. */
function countStart(span: Cascade | Reconciler, work: Work): number {
  span.starts ??= new RepeatCounter();
  return span.starts.count(work.id, work.owner.inputs, work.reconciler.works.size);
}

/** Takes a token for a repeat, or else has the requirement wait for one and says so. */
function throttles(work: Work, repeats: number): boolean {
  const { owner, reconciler } = work;
  const record = recordOf(work);
  const now = reconciler.runtime.clock.now();
  record.inputs = owner.inputs;
  // The start before was a repeat too, as only now turns out.
  if (repeats === 2) record.tokens.take(now);
  const waitMs = record.tokens.take(now);
  if (waitMs === 0) return false;
  waitIn(work, "throttled", waitMs);
  if (record.tokens.isReported) return true;
  const suspects = [...reconciler.repeats!].map(([name, { inputs, tokens }]) => {
    const count = tokens.spent(now);
    // One loop is one error, though each of its members will be throttled in turn.
    if (count > LOOP_LIMIT / 2) tokens.isReported = true;
    return { name, inputs, count };
  });
  const error = fastLoopError("requirements", suspects);
  reconciler.runtime.errors.reportThrown("constraint", owner.label, error);
  return true;
}

function recordOf({ id, reconciler }: Work): LoopRecord {
  reconciler.repeats ??= new Map();
  const { repeats } = reconciler;
  if (!repeats.has(id)) {
    if (repeats.size > MAX_RECORDS + 2 * reconciler.works.size) repeats.clear();
    repeats.set(id, { tokens: new TokenBucket(), inputs: [] });
  }
  return repeats.get(id)!;
}

import { type Fact, LOOP_LIMIT, loopError } from "../../graph/mod.ts";
import { type Cascade, fastLoopError, RepeatCounter, TokenBucket } from "../../scheduler/mod.ts";
import { dependenciesOf } from "../changes/run_dependencies.ts";
import type { Reconciler } from "../reconciler.ts";
import { dismissCallers, takesError, tellCallers } from "../requirements/demand.ts";
import { park, waitIn } from "../requirements/transitions.ts";
import type { Work } from "../requirements/work.ts";

/** What is remembered of a requirement that has failed or repeated. */
interface History {
  readonly tokens: TokenBucket;
  inputs: Fact[];
  /** Whether the last run failed. */
  failed: boolean;
}

/** So many requirements are remembered, beside twice as many as are alive. */
const MAX_HISTORIES = 1000;

/** Stops a loop of requirements that never waits (R9), and slows one that waits in each round (L1). */
export class LoopGuard {
  /** The starts since the app's last input. Input makes no start a repeat of one before it. */
  starts: RepeatCounter | undefined;
  readonly #reconciler: Reconciler;
  #histories: Map<string, History> | undefined;

  constructor(reconciler: Reconciler) {
    this.#reconciler = reconciler;
  }

  /** Gives every requirement a fresh start. */
  reset(): void {
    this.#histories = undefined;
    this.starts = undefined;
  }

  noteFailure({ id, resolver }: Work): void {
    if (!resolver!.spec.rateLimit) this.#historyOf(id).failed = true;
  }

  /** Counts a start and gives `true`, or else parks or throttles the requirement. */
  admits(work: Work, cascade: Cascade): boolean {
    // What was wanted at the outset is no repeat, however long it has queued. Nor is a call by the
    // app, though other work may keep the store from settling between calls.
    const isFresh = work.isOriginal || work.cause === "input" && work.callers > 0;
    if (cascade.passes > 1 && !isFresh) {
      cascade.starts ??= new RepeatCounter();
      // The limit allows for the start that began the cascade, which is not counted.
      if (this.#count(cascade.starts, work) >= LOOP_LIMIT - 1) {
        stopLoop(work, loopError("requirements", cascade.starts.repeats.values()));
        return false;
      }
    }
    return !!work.resolver!.spec.rateLimit || !this.#throttles(work);
  }

  #throttles(work: Work): boolean {
    const { id, cause } = work;
    const known = this.#histories?.get(id);
    let repeats = cause !== "asked" && known?.failed ? 1 : 0;
    if (repeats === 0 && (cause === "reaction" || cause === "own")) {
      this.starts ??= new RepeatCounter();
      repeats = this.#count(this.starts, work);
    }
    if (repeats > 0) {
      const history = known ?? this.#historyOf(id);
      const now = this.#reconciler.runtime.clock.now();
      history.inputs = work.owner.inputs;
      // The start before was a repeat too, as only now turns out.
      if (repeats === 2) history.tokens.take(now);
      const waitMs = history.tokens.take(now);
      if (waitMs > 0) {
        waitIn(work, "throttled", waitMs);
        if (!history.tokens.isReported) this.#report(work, now);
        return true;
      }
    } else if (cause === "own") {
      this.#reconciler.warnings?.onOwnStart(work);
    }
    if (known) known.failed = false;
    return false;
  }

  #count(counter: RepeatCounter, { id, owner }: Work): number {
    return counter.count(id, owner.inputs, this.#reconciler.works.size);
  }

  #report({ owner }: Work, now: number): void {
    const suspects = [...this.#histories!].map(([name, { inputs, tokens }]) => {
      const count = tokens.spent(now);
      // One loop is one error, though each of its members will be throttled in turn.
      if (count > LOOP_LIMIT / 2) tokens.isReported = true;
      return { name, inputs, count };
    });
    const error = fastLoopError("requirements", suspects);
    this.#reconciler.runtime.errors.reportThrown("constraint", owner.label, error);
  }

  #historyOf(id: string): History {
    this.#histories ??= new Map();
    const histories = this.#histories;
    if (!histories.has(id)) {
      if (histories.size > MAX_HISTORIES + 2 * this.#reconciler.works.size) histories.clear();
      histories.set(id, { tokens: new TokenBucket(), inputs: [], failed: false });
    }
    return histories.get(id)!;
  }
}

/** Parks a requirement as failed, for being part of a loop. */
export function stopLoop(work: Work, error: Error): void {
  const { owner, reconciler: { loopGuard, runtime, scheduler } } = work;
  const callers = dismissCallers(work);
  // The loop is over, so there is nothing left to slow.
  loopGuard.reset();
  park(work, dependenciesOf(owner.writer), { error });
  runtime.errors.reportThrown("constraint", owner.label, error, takesError(callers));
  scheduler.schedule();
  tellCallers(callers, { error });
}

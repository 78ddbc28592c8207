import { LOOP_LIMIT, loopError } from "../../graph/mod.ts";
import { RepeatCounter } from "../../scheduler/mod.ts";
import { afterAnyWait, type Cancel } from "../../timer.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Work } from "../requirements/work.ts";
import { stopLoop } from "../starting/loop_guard.ts";

/**
 * R9 in a durable system. A cascade ends with each real wait, and here every start follows one, for
 * a commit. So this guard counts the starts as a cascade does, but across those waits.
 *
 * A loop that waits for something else is slowed by the system. If a caller is waiting, the loop is
 * stopped all the same, unless its rounds are asked for, since the call would never end.
 */
export class CommitLoopGuard {
  readonly #reconciler: Reconciler;
  readonly #hasCaller: boolean;
  /** The starts since the system last waited for anything but a commit. */
  #sinceWait: RepeatCounter | undefined;
  /** The starts that no wait excuses. */
  #inVisit: RepeatCounter | undefined;
  #cancelProbe: Cancel | undefined;

  constructor(reconciler: Reconciler, hasCaller: boolean) {
    this.#reconciler = reconciler;
    this.#hasCaller = hasCaller;
  }

  /** A commit begins, or the visit ends. */
  pause(): void {
    this.#cancelProbe?.();
  }

  /** A commit has ended. */
  resume(): void {
    if (!this.#sinceWait?.repeats.size) return;
    this.#cancelProbe = afterAnyWait(this.#reconciler.runtime.clock, () => {
      this.#sinceWait = undefined;
    });
  }

  /** Counts a start, and says whether it was one too many. */
  stops(work: Work): boolean {
    const { id, cause, owner } = work;
    const counter = this.#counterFor(work);
    // A start for the app's input is no repeat, though it may be the first round of a loop.
    if (owner.spec.every !== undefined || cause === "input" && counter.repeats.size > 0) {
      return false;
    }
    if (counter.count(id, owner.inputs, this.#reconciler.works.size) < LOOP_LIMIT) return false;
    stopLoop(work, loopError("requirements", counter.repeats.values()));
    return true;
  }

  #counterFor({ cause, resolver }: Work): RepeatCounter {
    if (this.#hasCaller && cause !== "asked" && !resolver!.spec.rateLimit) {
      this.#inVisit ??= new RepeatCounter();
      return this.#inVisit;
    }
    this.#sinceWait ??= new RepeatCounter();
    return this.#sinceWait;
  }
}

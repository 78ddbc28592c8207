import { batchAsApp, reactions, review } from "../graph/mod.ts";
import type { Reconciler } from "./reconciler.ts";
import { enqueue } from "./requirements/transitions.ts";
import { forgetRepeats } from "./starting/loop_guard.ts";
import { isTarget, select } from "./target.ts";

/** `store.retry`: runs a target's parked requirements again, or all that are parked. */
export function retry(reconciler: Reconciler, target: unknown): void {
  batchAsApp(() => {
    review();
    reconciler.scheduler.scheduleForInput();
    // From an error handler, a retry is one more round of a loop, and may be slowed like any other.
    const isAsked = reactions === 0;
    if (isAsked) forgetRepeats(reconciler);
    const works = isTarget(reconciler, target)
      ? select(reconciler, target)
      : reconciler.works.values();
    for (const work of works) {
      if (work.parkedOn || work.state === "throttled" && isAsked) {
        enqueue(work, isAsked ? "asked" : "reaction");
      }
    }
    reconciler.statuses?.invalidate();
  });
}

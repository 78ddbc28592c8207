/**
 * What a run does about the changes around it. `rules/cancelling.ts` decides, and the next review
 * carries a cancellation out.
 *
 * @module
 */
import { review } from "../../graph/mod.ts";
import { runsToCancel } from "../changes/agendas.ts";
import {
  type Author,
  cancelsWhenChanged,
  cancelsWhenUnwanted,
  ignoresClaim,
  isBetweenAttempts,
  mayFinish,
  type UseState,
} from "../rules/cancelling.ts";
import { timeRules } from "../time/moment.ts";
import { afterAllConditions, afterOpenConditions, mayHaveClaimed } from "./open_conditions.ts";
import type { Run } from "./run.ts";

/** Has the next review cancel a run. */
export function cancel(run: Run): void {
  runsToCancel.push(run);
}

/** A change has made one of the run's requirements unwanted. */
export function onUnwanted(run: Run, author: Author): void {
  if (author === "own") {
    timeRules?.noteClaim(run);
    run.isClaimed = true;
  } else if (cancelsWhenUnwanted(run, author)) {
    cancelUnlessFinished(run);
  }
}

/** Someone else has changed a fact that the run follows. */
export function onFactChanged(run: Run, use: UseState, author: Author): void {
  const decide = (asItWas: UseState) => {
    // A change after the end of an attempt matters only if the run turns out to go on.
    if (run.phase !== "ending" && cancelsWhenChanged(run, asItWas, author)) {
      cancelUnlessFinished(run);
    }
  };
  const isClaimKnown = run.isClaimed || ignoresClaim(run) || !mayHaveClaimed(run);
  if (isClaimKnown && run.phase !== "ending") return decide(use);
  const asItWas = { ...use };
  afterOpenConditions(run, () => decide(asItWas));
}

/** R8: another run that had written the same input is over, so this one no longer waits for its turn. */
export function onFlagReleased(run: Run): void {
  if (!isBetweenAttempts(run)) return;
  run.reconciler.scheduler.schedule();
  afterAllConditions(run, () => {
    if (isBetweenAttempts(run)) onUnwanted(run, "run");
  });
}

/** R12: the store has stopped. */
export function onStop(run: Run): void {
  const decide = () => {
    if (!run.runtime.isActive && !mayFinish(run)) cancel(run);
  };
  const isUndecided = run.phase !== "new" && mayHaveClaimed(run) || run.phase === "ending";
  if (isUndecided) afterOpenConditions(run, decide);
  else decide();
}

/**
 * R4: the pass that follows a resolver's last write comes before its promise is heard to resolve, and
 * what that pass sets off must not undo a finished run. So the run is given a microtask to finish.
 */
function cancelUnlessFinished(run: Run): void {
  const { attempt, reconciler: { scheduler } } = run;
  if (!scheduler.isActing || run.phase !== "awaited") return cancel(run);
  attempt.state = "muted";
  scheduler.defer(() => {
    if (attempt.live) {
      cancel(run);
    } else {
      // A run that has failed meanwhile has not finished, if it turns out to try again.
      afterOpenConditions(run, () => {
        if (run.phase === "waiting") cancel(run);
      });
    }
    review();
  });
}

/**
 * Finds loops of requests. A task that the app asks for is of round 0. One that is asked for as
 * another task ends, by a listener, an effect, a callback or a render, is of that task's round plus one.
 *
 * @module
 */
import { SetpointError } from "../error.ts";
import { asReaction, batchAsApp, LOOP_LIMIT, reactions } from "../graph/mod.ts";
import type { Outcome } from "../task/mod.ts";
import { after, type Cancel } from "../timer.ts";
import type { Row } from "./row.ts";

/** How long each task of a loop waits, once the loop has been reported. */
export const LOOP_DELAY_MS = 1000;

/** The round that follows the task which has just ended. */
let nextRound = 0;
/**
 * That round, once a component has left its entry without reading the response. A framework renders
 * in a microtask after the listeners, so the entry that such a component moves to is a reaction too.
 */
let renderRound = 0;

/** Notes that what is happening now is the cause of a row's next task. */
export function noteRound(row: Row): void {
  row.round = reactions > 0 ? nextRound : 0;
}

/** Notes that a component's mount is the cause of a row's next task. */
export function noteMount(row: Row): void {
  row.round ||= renderRound;
}

/** Takes in that a component has left an entry without reading its last change. */
export function noteLeaving(): void {
  renderRound = nextRound;
}

function endRound(): void {
  nextRound = 0;
  renderRound = 0;
}

/** Runs `fn` as one batch of changes that the library makes by itself. */
export function react(fn: () => void): void {
  asReaction(() => batchAsApp(fn));
}

/** The error for a loop that is being slowed. */
export function loopOfRequests(): SetpointError {
  return new SetpointError(
    "RUNAWAY_LOOP",
    `${LOOP_LIMIT} requests in a row each led to the next, and are now slowed. ` +
      "Make the listener or callback that asks again end the loop. " +
      "A component needs the same query and argument in each render.",
  );
}

/** Starts a row's task. Past the limit of rounds it is part of a loop, which is reported and slowed. */
export function runTask(
  row: Row,
  payload: object,
  onEnd: (outcome: Outcome) => void,
  takesError: () => boolean,
  onRetry?: () => void,
): Cancel {
  const { parent: table, round } = row;
  row.round = 0;
  const end = (outcome: Outcome) => {
    // The end of the store or of the module is no outcome: what is stored has to stay.
    if (!table.isOpen) return;
    nextRound = round + 1;
    react(() => onEnd(outcome));
    // By the second microtask, the effects and renders that this has woken have had their turn.
    Promise.resolve().then().then(endRound);
  };
  const start = () => table.runner(payload, end, takesError, onRetry);
  if (round < LOOP_LIMIT) return start();
  if (round === LOOP_LIMIT) table.report(loopOfRequests());
  let cancel = after(table.runtime.clock, LOOP_DELAY_MS, () => {
    cancel = start();
  });
  return () => cancel();
}

/**
 * When the queued requirements start, and in what order.
 *
 * @module
 */
import { review } from "../../graph/mod.ts";
import type { Cascade } from "../../scheduler/mod.ts";
import { Fifo, rearrange } from "../containers/fifo.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Requester } from "../requesters/requester.ts";
import { assignTo } from "../requirements/state.ts";
import { beginInTurn } from "../running/beginning.ts";
import { Run } from "../running/run.ts";
import { addToBatch } from "./batching.ts";
import { type Line, markDue, nextTicket, type Ticket, unblock } from "./line.ts";
import { mayRepeat } from "./loop_guard.ts";

/** In the pass under way, how long until a rate limit lets something start. */
let soonestMs: number;
/** The runs of one requester, which are all made before the first of them begins. */
const runs = /* @__PURE__ */ new Fifo<Run>();

/** R1: starts all that may start, by priority and then in the order of declaration. */
export function startQueued(reconciler: Reconciler, cascade: Cascade): void {
  const { lines, scheduler } = reconciler;
  reconciler.cancelWait?.();
  soonestMs = Infinity;
  if (lines.length > 1) {
    rearrange(lines, (all) => all.sort((a, b) => b.priority - a.priority || a.order - b.order));
  }
  for (let left = lines.length; left > 0; left--) {
    const line = lines.shift();
    startLine(line, cascade);
    unblock(line);
    if (nextTicket(line, Infinity)) markDue(reconciler, line);
  }
  const isLimited = soonestMs < Infinity && reconciler.runtime.isActive;
  reconciler.cancelWait = isLimited
    ? scheduler.after(soonestMs, () => scheduler.schedule())
    : undefined;
}

/** The id of the constraint that keeps a requester's work from starting, if any does. */
export function heldBy(requester: Requester): string | undefined {
  if (requester.openConditions > 0) return requester.id;
  for (const id of requester.line.after) {
    if (requester.reconciler.constraints.get(id)?.isBusy) return id;
  }
}

/** C5: goes from requester to requester, and starts together what each has waiting. */
function startLine(line: Line, cascade: Cascade): void {
  review();
  const end = line.open();
  for (let ticket = nextTicket(line, end); ticket; ticket = nextTicket(line, end)) {
    const { requester } = ticket;
    if (heldBy(requester)) return;
    for (; ticket; ticket = nextTicket(line, end, requester)) {
      const run = admit(ticket, cascade);
      if (run) runs.push(run);
      review();
    }
    // A sync resolver will have made room again.
    if (runs.length > 0) unblock(line);
    while (runs.length > 0) beginInTurn(runs.shift());
    // Those runs may have made the next requirement unwanted, or have given it something to wait for.
    review();
  }
}

/** Takes a ticket off its lane, or blocks the lane. Gives a run if one is to begin. */
function admit({ work, requester, lane }: Ticket, cascade: Cascade): Run | undefined {
  const waitMs = lane.limiter?.waitMs ?? 0;
  if (waitMs > 0) soonestMs = Math.min(soonestMs, waitMs);
  lane.isBlocked = waitMs > 0 || work.reconciler.mayStart?.(work) === false;
  if (lane.isBlocked) return;
  lane.tickets.shift();
  // A constraint has inputs, and so makes a better owner than a caller.
  const constraint = requester.caller && work.requesters.find((other) => !other.caller);
  assignTo(work, constraint ?? requester);
  if (!mayRepeat(work, cascade)) return;
  return work.resolver!.isBatched ? addToBatch(work) : new Run([work]);
}

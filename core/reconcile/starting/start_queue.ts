import { review } from "../../graph/mod.ts";
import type { Cascade } from "../../scheduler/mod.ts";
import type { Cancel } from "../../timer.ts";
import { Fifo, rearrange } from "../containers/fifo.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Requester } from "../requesters/requester.ts";
import { assignTo } from "../requirements/state.ts";
import type { Work } from "../requirements/work.ts";
import { beginInTurn } from "../running/beginning.ts";
import { Run } from "../running/run.ts";
import { addToBatch } from "./batching.ts";
import {
  closeLine,
  createLine,
  firstIn,
  type Lane,
  type Line,
  nextLane,
  openLine,
  unblock,
} from "./line.ts";

/** Decides when the queued requirements start, and in what order. */
export class StartQueue {
  /** The lines in which something waits. */
  readonly lines: Fifo<Line> = new Fifo();
  readonly #reconciler: Reconciler;
  /** The runs of one requester, which are all made before the first of them begins. */
  readonly #runs = new Fifo<Run>();
  /** How long until a rate limit lets something start. */
  #soonestMs = Infinity;
  #cancelWait: Cancel | undefined;

  constructor(reconciler: Reconciler) {
    this.#reconciler = reconciler;
  }

  /** Puts a queued requirement in line. One with several requesters stands in the line of each. */
  add(work: Work, requester: Requester): void {
    const { rank } = requester;
    rank.line ??= createLine(rank);
    const { line } = rank;
    line.arrivals.push({ work, requester, order: 0 });
    if (!line.isDue) this.lines.push(line);
    line.isDue = true;
  }

  /** R1: starts all that may start, by priority and then in the order of declaration. */
  start(cascade: Cascade): void {
    const { lines } = this;
    const { runtime, scheduler } = this.#reconciler;
    this.stop();
    if (lines.length === 0) return;
    this.#soonestMs = Infinity;
    if (lines.length > 1) rearrange(lines, (all) => all.sort(byRank));
    for (let left = lines.length; left > 0; left--) {
      const line = lines.shift();
      review();
      openLine(line);
      this.#startLine(line, cascade);
      line.isDue = closeLine(line);
      if (line.isDue) lines.push(line);
    }
    if (this.#soonestMs === Infinity || !runtime.isActive) return;
    this.#cancelWait = scheduler.after(this.#soonestMs, () => scheduler.schedule());
  }

  /** Ends the wait for a rate limit. The next pass takes it up again. */
  stop(): void {
    this.#cancelWait?.();
    this.#cancelWait = undefined;
  }

  /** C5: goes from requester to requester, and starts together what each has waiting. */
  #startLine(line: Line, cascade: Cascade): void {
    const runs = this.#runs;
    for (let lane = nextLane(line); lane; lane = nextLane(line)) {
      const { requester } = firstIn(lane)!;
      if (heldBy(requester)) return;
      for (; lane; lane = nextLane(line, requester)) {
        const run = this.#admit(lane, cascade);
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

  /** Takes the first requirement off a lane, or blocks the lane. Gives a run if one is to begin. */
  #admit(lane: Lane, cascade: Cascade): Run | undefined {
    const { mayStart, loopGuard } = this.#reconciler;
    const { work, requester } = firstIn(lane)!;
    const waitMs = lane.limiter?.waitMs ?? 0;
    if (waitMs > 0) this.#soonestMs = Math.min(this.#soonestMs, waitMs);
    lane.isBlocked = waitMs > 0 || mayStart?.(work) === false;
    if (lane.isBlocked) return;
    lane.tickets.shift();
    // A constraint has inputs, and so makes a better owner than a caller.
    const constraint = requester.isCaller && work.requesters.find((other) => !other.isCaller);
    assignTo(work, constraint || requester);
    if (!loopGuard.admits(work, cascade)) return;
    return work.resolver!.isBatched ? addToBatch(work) : new Run([work]);
  }
}

/** The id of the constraint that keeps a requester's work from starting, if any does. */
export function heldBy({ id, openConditions, rank, reconciler }: Requester): string | undefined {
  if (openConditions > 0) return id;
  for (const other of rank.after) {
    if (reconciler.constraints.get(other)?.isBusy) return other;
  }
}

function byRank({ rank: a }: Line, { rank: b }: Line): number {
  return b.priority - a.priority || a.order - b.order;
}

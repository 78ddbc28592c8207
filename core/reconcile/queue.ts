import type { Constraint } from "./constraint.ts";
import type { Resolver } from "./resolver.ts";
import { empty, review } from "./changes/review.ts";
import type { Work } from "./work.ts";

/**
 * Requirements of one constraint that wait for the same thing, in order. Whatever holds the first
 * back holds them all, so a pass costs the same however many wait.
 */
export interface Lane {
  readonly constraint: Constraint;
  /** The resolver, if it limits its concurrency. */
  readonly limit: Resolver | undefined;
  /** Entries that have stopped waiting are not removed, but passed over. */
  works: Work[];
  head: number;
}

/** The requirements that are ready to start. One with several emitters stands in a lane of each. */
export class Queue {
  readonly #lanes: Lane[] = [];

  add(work: Work, constraint: Constraint): void {
    const limit = work.resolver!.spec.concurrency ? work.resolver : undefined;
    let lane = (constraint.lanes ??= new Map<Resolver | undefined, Lane>()).get(limit);
    if (!lane) constraint.lanes.set(limit, lane = { constraint, limit, works: [], head: 0 });
    if (lane.works.push(work) === 1) this.#lanes.push(lane);
  }

  /** Offers each requirement that may start to `start`, which says whether it was dealt with. */
  drain(start: (work: Work, constraint: Constraint) => boolean): void {
    const lanes = this.#lanes;
    const { length } = lanes;
    if (length > 1) lanes.sort(byPriority);
    for (let i = 0; i < length; i++) {
      const lane = lanes[i];
      const { constraint, works } = lane;
      review();
      // What is queued from here on is for the next pass.
      for (const end = works.length; lane.head < end; lane.head++) {
        // The run before this one may have made it unwanted.
        review();
        const work = works[lane.head];
        if (!waitsIn(lane, work)) continue;
        if (constraint.heldBy || lane.limit?.isFull || !start(work, constraint)) break;
      }
      if (lane.head === works.length || works.length > 2 * constraint.emitted.length) {
        empty(works, lane.head);
        lane.head = 0;
        if (works.length > 0) {
          lane.works = [...new Set(works)].filter((work) => waitsIn(lane, work));
        }
      }
      if (lane.works.length > 0) lanes.push(lane);
    }
    empty(lanes, length);
  }
}

function waitsIn(lane: Lane, work: Work): boolean {
  return work.state === "queued" && work.emitters.includes(lane.constraint);
}

function byPriority({ constraint: a }: Lane, { constraint: b }: Lane): number {
  return b.priority - a.priority || a.order - b.order;
}

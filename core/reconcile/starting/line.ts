/**
 * The queued requirements of one rank.
 *
 * @module
 */
import type { Limiter } from "../../task/mod.ts";
import { Fifo, rearrange } from "../containers/fifo.ts";
import type { Rank, Requester } from "../requesters/requester.ts";
import { isWantedBy } from "../requirements/demand.ts";
import type { Work } from "../requirements/work.ts";

/** A requirement that waits on behalf of one of its requesters. */
export interface Ticket {
  readonly work: Work;
  readonly requester: Requester;
  /** Orders the tickets of different lanes. */
  order: number;
}

/**
 * Tickets that wait for the same limiter, or for none. Whatever holds the first back holds them
 * all, so a pass costs the same however many wait.
 */
export interface Lane {
  readonly limiter: Limiter | undefined;
  /** A ticket whose requirement has stopped waiting is not removed at once, but passed over. */
  readonly tickets: Fifo<Ticket>;
  /** Whether the lane has been found blocked in this pass. */
  isBlocked: boolean;
  /** The length past which such tickets are swept out. */
  sweepAt: number;
}

/** The lanes of one rank. */
export interface Line {
  readonly rank: Rank;
  readonly lanes: Lane[];
  /** The tickets that have come since a pass last looked. */
  readonly arrivals: Fifo<Ticket>;
  /** Whether the next pass will look at the line. */
  isDue: boolean;
}

let tickets = 0;

export function createLine(rank: Rank): Line {
  return { rank, lanes: [], arrivals: new Fifo(), isDue: false };
}

/** Sorts the arrivals into lanes. What comes after this is for the next pass. */
export function openLine(line: Line): void {
  const { arrivals } = line;
  if (arrivals.length > 1) {
    rearrange(arrivals, (all) => all.sort((a, b) => a.requester.place - b.requester.place));
  }
  while (arrivals.length > 0) {
    const ticket = arrivals.shift();
    ticket.order = tickets++;
    laneFor(line, ticket.work.resolver!.limiter).tickets.push(ticket);
  }
  unblock(line);
}

/** Has every lane looked at again. */
export function unblock({ lanes }: Line): void {
  for (const lane of lanes) lane.isBlocked = false;
}

/** The lane that is not blocked and has the earliest ticket, or the earliest of `requester`. */
export function nextLane({ lanes }: Line, requester?: Requester): Lane | undefined {
  let next: Lane | undefined;
  let order = Infinity;
  for (const lane of lanes) {
    const ticket = lane.isBlocked ? undefined : firstIn(lane);
    if (!ticket || ticket.order > order || requester && ticket.requester !== requester) continue;
    next = lane;
    order = ticket.order;
  }
  return next;
}

/** The first valid ticket of a lane. */
export function firstIn({ tickets }: Lane): Ticket | undefined {
  while (tickets.length > 0 && !isValid(tickets.at(0)!)) tickets.shift();
  return tickets.at(0);
}

/** Lets go of invalid tickets when there may be many, and says whether anything is left to wait. */
export function closeLine({ lanes, arrivals }: Line): boolean {
  let isWaiting = arrivals.length > 0;
  for (const lane of lanes) {
    const { tickets } = lane;
    const isSwept = tickets.length > lane.sweepAt;
    if (isSwept) rearrange(tickets, (all) => all.filter(isValid));
    if (isSwept || tickets.length * 4 <= lane.sweepAt) lane.sweepAt = 2 * tickets.length;
    if (firstIn(lane)) isWaiting = true;
  }
  return isWaiting;
}

function laneFor({ lanes }: Line, limiter: Limiter | undefined): Lane {
  for (const lane of lanes) {
    if (lane.limiter === limiter) return lane;
  }
  const lane: Lane = { limiter, tickets: new Fifo(), isBlocked: false, sweepAt: 0 };
  lanes.push(lane);
  return lane;
}

/** A constraint whose async `when` is open queues its requirements again when it has the result. */
function isValid({ work, requester }: Ticket): boolean {
  return work.state === "queued" && isWantedBy(work, requester) && requester.openConditions === 0;
}

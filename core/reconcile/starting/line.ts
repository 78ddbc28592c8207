import type { Limiter } from "../../task/mod.ts";
import { Fifo, rearrange } from "../containers/fifo.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Requester } from "../requesters/requester.ts";
import { isWantedBy } from "../requirements/requester_set.ts";
import type { Work } from "../requirements/work.ts";

/** A requirement that waits on behalf of one of its requesters. */
export interface Ticket {
  readonly work: Work;
  readonly requester: Requester;
  readonly lane: Lane;
  /** Orders the tickets of different lanes. */
  readonly order: number;
}

/**
 * Tickets that wait for the same limiter, or for none. Whatever holds the first back holds them
 * all, so a pass costs the same however many wait.
 */
interface Lane {
  readonly limiter: Limiter | undefined;
  /** A ticket whose requirement has stopped waiting is not removed at once, but passed over. */
  readonly tickets: Fifo<Ticket>;
  /** Whether the lane has been found blocked in this pass. */
  isBlocked: boolean;
  /** The length at which the tickets that are passed over are swept out. */
  limit: number;
}

let ticketCount = 0;

/** The queued requirements of one constraint, of an `each`'s items that are alike, or of all callers. */
export class Line {
  declare readonly priority: number;
  /** The order of declaration. */
  declare readonly order: number;
  /** The ids of the constraints that the requirements wait for. */
  declare readonly after: readonly string[];
  readonly lanes: Lane[] = [];
  /** Whether the next pass will look at the line. */
  isDue = false;

  constructor(priority: number, order: number, after: readonly string[]) {
    this.priority = priority;
    this.order = order;
    this.after = after;
  }

  add(work: Work, requester: Requester): void {
    const { limiter } = work.resolver!;
    let lane = this.lanes.find((lane) => lane.limiter === limiter);
    if (!lane) {
      lane = { limiter, tickets: new Fifo(), isBlocked: false, limit: 0 };
      this.lanes.push(lane);
    }
    if (lane.tickets.length > lane.limit) {
      rearrange(lane.tickets, (all) => all.filter(isValid));
      lane.limit = 2 * lane.tickets.length;
    }
    lane.tickets.push({ work, requester, lane, order: ticketCount++ });
  }

  /** Begins the line's turn in a pass. Tickets from the order that this returns are for the next pass. */
  open(): number {
    this.isDue = false;
    return ticketCount;
  }
}

/** Puts a requirement in line, if it is queued. One with several requesters stands in the line of each. */
export function addToQueue(work: Work, requester: Requester): void {
  if (work.state !== "queued") return;
  requester.line.add(work, requester);
  markDue(work.reconciler, requester.line);
}

/** Has the next pass look at a line. */
export function markDue(reconciler: Reconciler, line: Line): void {
  if (!line.isDue) reconciler.lines.push(line);
  line.isDue = true;
}

/** Has every lane looked at again. */
export function unblock(line: Line): void {
  for (const lane of line.lanes) lane.isBlocked = false;
}

/** The earliest ticket before order `end` at the front of a lane that is not blocked, or that of `requester`. */
export function nextTicket(line: Line, end: number, requester?: Requester): Ticket | undefined {
  let next: Ticket | undefined;
  for (const { tickets, isBlocked } of line.lanes) {
    while (tickets.length > 0 && !isValid(tickets.at(0)!)) tickets.shift();
    const ticket = tickets.at(0);
    if (!ticket || isBlocked || requester && ticket.requester !== requester) continue;
    if (ticket.order < (next?.order ?? end)) next = ticket;
  }
  return next;
}

/** A constraint whose async `when` is open queues its requirements again when it has the result. */
function isValid({ work, requester }: Ticket): boolean {
  return work.state === "queued" && isWantedBy(work, requester) && requester.openConditions === 0;
}

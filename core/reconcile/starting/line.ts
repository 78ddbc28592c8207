import { Fifo } from "../fifo.ts";
import type { Rank } from "../wanting/emitter.ts";
import type { Requester, Work } from "../wanting/work.ts";

/** A requirement that waits on behalf of one of its requesters. */
export interface Ticket {
  readonly work: Work;
  readonly requester: Requester;
  serial: number;
}

/**
 * Tickets that wait for the same limit, in order. Whatever holds the first back holds them all, so
 * a pass costs the same however many wait.
 */
export class Lane<Limit> {
  readonly limit: Limit | undefined;
  /** Whether it has been found blocked in this pass. */
  isBlocked = false;
  /** Those that have stopped waiting are not removed at once, but passed over. */
  readonly #tickets = new Fifo<Ticket>();
  #tidyAt = 0;

  constructor(limit: Limit | undefined) {
    this.limit = limit;
  }

  get first(): Ticket | undefined {
    const tickets = this.#tickets;
    while (tickets.length > 0 && !isValid(tickets.at(0)!)) tickets.shift();
    return tickets.at(0);
  }

  push(ticket: Ticket): void {
    this.#tickets.push(ticket);
  }

  shift(): void {
    this.#tickets.shift();
  }

  /** Lets go of void tickets when there may be many, and says whether any is left. */
  tidy(): boolean {
    const tickets = this.#tickets;
    if (tickets.length > this.#tidyAt) tickets.rearrange((all) => all.filter(isValid));
    else if (tickets.length * 4 > this.#tidyAt) return this.first !== undefined;
    this.#tidyAt = 2 * tickets.length;
    return this.first !== undefined;
  }
}

/** The requirements of one rank that are ready to start: a lane for each limit that they wait for. */
export class Line<Limit> {
  readonly rank: Rank;
  readonly #lanes: Lane<Limit>[] = [];
  /** Whether it is among the lines that a pass looks at. */
  isListed = false;
  /** Those that came since the last pass looked. */
  readonly #arrivals = new Fifo<Ticket>();
  #serial = 0;

  constructor(rank: Rank) {
    this.rank = rank;
  }

  add(work: Work, requester: Requester): void {
    this.#arrivals.push({ work, requester, serial: 0 });
  }

  /** Sorts the arrivals into lanes. What comes after this is for the next pass. */
  open(limitOf: (work: Work) => Limit | undefined): void {
    const arrivals = this.#arrivals;
    if (arrivals.length > 1) arrivals.rearrange(byPlace);
    while (arrivals.length > 0) {
      const ticket = arrivals.shift();
      ticket.serial = this.#serial++;
      this.#laneFor(limitOf(ticket.work)).push(ticket);
    }
    this.unblock();
  }

  /** Has every lane looked at again. */
  unblock(): void {
    for (const lane of this.#lanes) lane.isBlocked = false;
  }

  /** The lane that is not blocked and has the earliest ticket, or the earliest of `requester`. */
  next(requester?: Requester): Lane<Limit> | undefined {
    let next: Lane<Limit> | undefined;
    let serial = Infinity;
    for (const lane of this.#lanes) {
      const first = lane.isBlocked ? undefined : lane.first;
      if (!first || first.serial > serial || requester && first.requester !== requester) continue;
      next = lane;
      serial = first.serial;
    }
    return next;
  }

  /** Says whether anything is left to wait. */
  close(): boolean {
    let isWaiting = this.#arrivals.length > 0;
    for (const lane of this.#lanes) isWaiting = lane.tidy() || isWaiting;
    return isWaiting;
  }

  #laneFor(limit: Limit | undefined): Lane<Limit> {
    for (const lane of this.#lanes) if (lane.limit === limit) return lane;
    return this.#lanes[this.#lanes.push(new Lane(limit)) - 1];
  }
}

function byPlace(tickets: Ticket[]): Ticket[] {
  return tickets.sort((a, b) => a.requester.place - b.requester.place);
}

/** An requester that is asking offers its requirements again when it has its answer. */
function isValid({ work, requester }: Ticket): boolean {
  return work.state === "queued" && work.isWantedBy(requester) && !requester.isAsking;
}

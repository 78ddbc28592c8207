import type { Reconciler } from "../reconciler.ts";
import { SetpointError } from "../../error.ts";
import type { Resolver } from "../resolver.ts";
import { Footprint } from "../changes/footprint.ts";
import { review } from "../../graph/mod.ts";
import { Fifo } from "../fifo.ts";
import type { Cascade } from "../../scheduler/mod.ts";
import type { Run } from "../running/run.ts";
import type { Cancel } from "../../timer.ts";
import type { Rank } from "../wanting/emitter.ts";
import type { Requester, Work } from "../wanting/work.ts";
import { type Lane, Line } from "./line.ts";
import { Pacer } from "./pacer.ts";
import { Station } from "./station.ts";

/** Decides when the requirements that are wanted start, and in what order. */
export class Starter {
  readonly pacer: Pacer;
  readonly #host: Reconciler;
  readonly #lines = new Fifo<Line<Station>>();
  /** The runs of one requester, which are all made before the first of them begins. */
  readonly #runs = new Fifo<Run>();
  /** How long until a rate limit lets something start. */
  #soonest = Infinity;
  #cancelWait: Cancel | undefined;

  constructor(host: Reconciler) {
    this.#host = host;
    this.pacer = new Pacer(host);
  }

  /** Whether anything is in line. */
  get isWaiting(): boolean {
    return this.#lines.length > 0;
  }

  /** Has a requirement wait for its turn, after its debounce. */
  submit(work: Work, debounce: number | undefined): void {
    if (!work.resolver) this.#refuse(work);
    else if (debounce) work.waitIn("debounced", debounce);
    else {
      work.moveTo("queued");
      for (const requester of work.requesters) this.offer(work, requester);
    }
    this.#host.scheduler.schedule();
  }

  /** Puts a queued requirement in line. One with several requesters stands in the line of each. */
  offer(work: Work, requester: Requester): void {
    const { rank } = requester;
    const line = (rank.line ??= new Line(rank)) as Line<Station>;
    line.add(work, requester);
    if (!line.isListed) this.#lines.push(line);
    line.isListed = true;
  }

  /** The id of the constraint that keeps an requester's work from starting, if any does. */
  holderOf(requester: Requester): string | undefined {
    return requester.isAsking ? requester.id : this.#holderOf(requester.rank);
  }

  /** How long until a requirement's resolver has room for another run. */
  waitFor(work: Work): number {
    return this.stationOf(work.resolver!).wait;
  }

  /** Starts a run at once, whatever would hold it back. */
  force(works: readonly Work[]): void {
    this.stationOf(works[0].resolver!).open(works).begin();
  }

  /** Starts all that may start: by priority, then in the order of declaration. */
  drain(cascade: Cascade): void {
    const lines = this.#lines;
    if (this.#cancelWait) this.pause();
    if (lines.length === 0) return;
    this.#soonest = Infinity;
    if (lines.length > 1) lines.rearrange((all) => all.sort(byRank));
    for (let left = lines.length; left > 0; left--) {
      const line = lines.shift();
      review();
      line.open(this.#limitOf);
      while (this.#startNext(line, cascade));
      line.isListed = line.close();
      if (line.isListed) lines.push(line);
    }
    if (this.#soonest === Infinity || !this.#host.runtime.isActive) return;
    this.#cancelWait = this.#host.scheduler.after(
      this.#soonest,
      () => this.#host.scheduler.schedule(),
    );
  }

  /** Ends the wait for a rate limit. The next pass takes it up again. */
  pause(): void {
    this.#cancelWait?.();
    this.#cancelWait = undefined;
  }

  /** C5: starts together what the next requester in line has waiting. Says whether there was one. */
  #startNext(line: Line<Station>, cascade: Cascade): boolean {
    // The runs before may have made it unwanted, or have given it something to wait for.
    review();
    let lane = line.next();
    if (!lane || this.#holderOf(line.rank)) return false;
    const { requester } = lane.first!;
    const runs = this.#runs;
    for (; lane; lane = line.next(requester)) {
      const run = this.#admit(lane, cascade);
      if (run) runs.push(run);
      review();
    }
    // A sync resolver will have made room again.
    if (runs.length > 0) line.unblock();
    while (runs.length > 0) runs.shift().beginInTurn();
    return true;
  }

  #admit(lane: Lane<Station>, cascade: Cascade): Run | undefined {
    const { work, requester } = lane.first!;
    const wait = lane.limit?.wait ?? 0;
    if (wait > 0) this.#soonest = Math.min(this.#soonest, wait);
    if (wait > 0 || this.#host.mayStart?.(work) === false) return void (lane.isBlocked = true);
    lane.shift();
    // A constraint has inputs, and so makes a better owner than a caller.
    work.assignTo(requester.answer && work.requesters.find((other) => !other.answer) || requester);
    if (this.#stopsLoop(work, cascade) || !this.pacer.admits(work)) return;
    return this.stationOf(work.resolver!).take(work);
  }

  /** R9: parks a requirement that has started once too often in this cascade. */
  #stopsLoop(work: Work, cascade: Cascade): boolean {
    // What was wanted at the outset is no repeat, however long it has queued.
    if (work.isOriginal || cascade.passes < 2) return false;
    // Nor is a call from outside, though other work keeps the system from settling between calls.
    if (work.cause === "news" && work.isCalled) return false;
    const error = cascade.countStart(work.id, work.owner.inputs, this.#host.works.size);
    if (error) this.stopLoop(work, error);
    return !!error;
  }

  /** Parks a requirement as failed, for being part of a loop. */
  stopLoop(work: Work, error: Error): void {
    const host = this.#host;
    const { owner } = work;
    const callers = work.dismissCallers();
    // The loop is over, so there is nothing left to slow.
    this.pacer.forget();
    work.park(new Footprint(host, owner.party).follow(owner), { error });
    host.runtime.errors.reportThrown("constraint", owner.label, error, callers?.takesError);
    host.scheduler.schedule();
    callers?.answer({ error });
  }

  #refuse(work: Work): void {
    const { owner, requirement } = work;
    const callers = work.dismissCallers();
    const error = work.error = new SetpointError(
      "NO_RESOLVER",
      `No resolver handles "${requirement.type}", which ${callers ? "" : "constraint "}` +
        `"${owner.label}" requires. Add one to its module.`,
      { source: "constraint", sourceId: owner.id },
    );
    if (work.wanted) work.moveTo("unhandled");
    else work.drop(false);
    this.#host.runtime.errors.report(error, callers?.takesError);
    callers?.answer({ error });
  }

  #holderOf({ after }: Rank): string | undefined {
    for (const id of after) if (this.#host.constraints.get(id)?.isBusy) return id;
  }

  /** What applies a resolver's limits. */
  stationOf(resolver: Resolver): Station {
    return (resolver.station ??= new Station(this.#host, this.pacer, resolver)) as Station;
  }

  readonly #limitOf = (work: Work): Station | undefined => {
    const station = this.stationOf(work.resolver!);
    return station.isLimited ? station : undefined;
  };
}

function byRank({ rank: a }: Line<Station>, { rank: b }: Line<Station>): number {
  return b.priority - a.priority || a.order - b.order;
}

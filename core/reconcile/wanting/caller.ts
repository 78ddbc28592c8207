import type { Reconciler } from "../reconciler.ts";
import type { Requirement } from "../../contract/mod.ts";
import { Bag, NOTHING } from "../bag.ts";
import { asSomeoneElse, reactions, review } from "../../graph/mod.ts";
import type { Scope } from "../scope.ts";
import type { Outcome } from "../../task/mod.ts";
import type { Rank } from "./emitter.ts";
import { identify } from "./identity.ts";
import { type Requester, Work } from "./work.ts";

/** What goes with a call. */
export interface CallOptions {
  /** What hooks and `explain` give in place of a constraint's name. */
  name: string;
  /** Hears how the run went. */
  onEnd(outcome: Outcome): void;
  /** Whether someone will be given the error, which then stays off the console. So by default. */
  takesError?(): boolean;
  /** Hears that an attempt has failed and another will follow. */
  onRetry?(): void;
}

/** Wants one requirement for one run, with no constraint. */
export class Caller implements Requester {
  readonly id: string;
  readonly label: string;
  readonly scope: Scope;
  readonly rank: Rank;
  readonly party: readonly Requester[] = [this];
  readonly works: Bag<Work> = new Bag();
  readonly place = 0;
  readonly isCaller = true;
  readonly spec: Requester["spec"] = {};
  readonly node: undefined;
  readonly listing: Requester["listing"] = NOTHING;
  readonly isAsking = false;

  emitted: readonly Work[] = NOTHING;
  isRemoved = false;
  readonly #host: Reconciler;
  readonly #options: CallOptions;
  /** Its module's callers, which it is among until it is done with. */
  readonly #peers: Set<Caller>;
  #busy = 0;

  constructor(
    host: Reconciler,
    scope: Scope,
    rank: Rank,
    peers: Set<Caller>,
    options: CallOptions,
  ) {
    this.#host = host;
    this.#options = options;
    this.#peers = peers;
    this.id = this.label = scope.prefix + options.name;
    this.scope = scope;
    this.rank = rank;
  }

  get inputs(): [] {
    return [];
  }

  get takesError(): boolean {
    return this.#options.takesError?.() ?? true;
  }

  /** Joins the run that is in flight, or has one start. */
  want(requirement: Requirement): void {
    const host = this.#host;
    const identified = identify(this.scope, requirement);
    asSomeoneElse(() => {
      review();
      host.scheduler.scheduleForInput();
      const work = host.works.get(identified.id) ?? new Work(host, this, identified);
      if (!work.run) work.update(identified);
      this.emitted = [work];
      this.#peers.add(this);
      work.setEmitter(this, true);
      work.review(undefined);
      if (work.state === "debounced" || work.state === "unhandled") work.enqueue(work.cause, false);
      else if (!work.isBusy) work.rerun(reactions ? "reaction" : "news");
    });
  }

  /** Stops wanting it. The run is cancelled before this returns, unless someone else wants it. */
  withdraw(): void {
    asSomeoneElse(() => {
      review();
      for (const work of this.emitted) work.setEmitter(this, false);
      this.#forget();
      review();
      this.#host.scheduler.schedule();
    });
  }

  /** Ends it with `error`, since its module is gone. */
  remove(error: unknown): void {
    const [work] = this.emitted;
    this.isRemoved = true;
    work?.setEmitter(this, false);
    this.answer({ error });
  }

  answer(outcome: Outcome): void {
    if (this.emitted.length === 0) return;
    this.#forget();
    this.#options.onEnd(outcome);
  }

  /** A run that it has left behind still has to be found when its module goes. */
  occupy(delta: number): void {
    this.#busy += delta;
    if (this.emitted.length > 0) return;
    if (this.#busy > 0) this.#peers.add(this);
    else this.#peers.delete(this);
  }

  onRetry(): void {
    this.#options.onRetry?.();
  }

  isAskingAbout(): boolean {
    return false;
  }

  inTurn(fn: () => void): void {
    fn();
  }

  setEnabled(): void {}

  #forget(): void {
    this.emitted = NOTHING;
    this.occupy(0);
  }
}

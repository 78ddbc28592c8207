import type { Reconciler } from "../reconciler.ts";
import type { Requirement, WantedRequirement } from "../../contract/mod.ts";
import { NOTHING } from "../bag.ts";
import type { Footprint, Sleeper } from "../changes/footprint.ts";
import { followsMoment, type Recoverable } from "../../scheduler/mod.ts";
import { authorOf, movedWork, reviews } from "../changes/review.ts";
import type { Writer } from "../../graph/mod.ts";
import type { Resolver } from "../resolver.ts";
import { type Author, type Ending, isKeptUnwanted, type Standing, type Use } from "../rules.ts";
import type { Cancel } from "../../timer.ts";
import { Crowd } from "./crowd.ts";
import { type Callers, type Emitter, isCaller } from "./emitter.ts";
import { hasPayload, type Identified } from "./identity.ts";

/** Where a requirement is in its life. `idle` is before it, after it, and while stopped. */
export type WorkState =
  | "idle"
  | "debounced"
  | "queued"
  | "paced"
  | "collecting"
  | "running"
  | "retrying"
  | "done"
  | "failed"
  | "parked"
  | "unhandled";

/** Why it is to start: for news, as a reaction to other work or its own, or since it was asked to. */
export type Cause = "news" | "reaction" | "own" | "asked";

/** Something that wants a {@linkcode Work}. */
export type Requester = Emitter<Work>;

/** What a requirement knows of its run. */
export interface Runner extends Standing {
  readonly resolver: Resolver;
  readonly works: readonly Work[];
  readonly startedAt: number;
  readonly attempt: number;
  readonly idempotencyKey: string;
  /** Whether its writes can be taken back. */
  readonly isUndoable: boolean;
  /** The system has stopped: has the next review cancel it, unless it may finish. */
  stop(): void;
  /** A change has made one of its requirements unwanted. */
  unwanted(author: Author): void;
  /** Someone else has changed something that it depends on. */
  disturb(use: Use, author: Author): void;
  /** Keeps the changes so far from having its requirements run again. */
  forgive(): void;
  /** Has the next review cancel it. */
  doom(): void;
}

/**
 * The life of one identity. It is kept while the requirement is wanted, running or parked. Only its
 * own methods change it.
 */
export class Work implements Identified, Recoverable, Sleeper {
  readonly host: Reconciler;
  id: string;
  readonly resolver: Resolver | undefined;
  requirement: Requirement;
  size: number;
  /** The requester that it runs, or last ran, for. */
  owner: Requester;
  slot = 0;
  /** Who wants it now. A list of several changes in place, since every row may want the same. */
  requesters: readonly Requester[] = NOTHING;
  /** Who last began or ceased to. */
  lastMover: Requester;
  /** The evaluation that last emitted it. */
  mark = 0;
  /** Whether it had an requester at the last review. */
  wanted = false;
  /** Whether a constraint was among them. A caller neither hides a claim nor renews the work. */
  isRequired = false;
  /** Whether it dates from the outset of a cascade, and has not started yet. */
  isOriginal: boolean;
  state: WorkState = "idle";
  cause: Cause = "news";
  run: Runner | undefined;
  renewedBy: Ending["renewedBy"];
  /** Why it is `failed` or `unhandled`. */
  error: unknown;
  /** Its idempotency key, made when a resolver first asks. */
  key: bigint | undefined;
  /** While it is parked, what would wake it. */
  parkedOn: Footprint | undefined;
  /** When its debounce, its pacing, its retry delay or its `every` ends. */
  wakeAt: number | undefined;
  recoveries = 0;
  cancelRecovery: Cancel | undefined;
  #crowd: Crowd<Requester> | undefined;
  /** How many of them are callers. */
  #callers = 0;
  /** Whether it awaits a review. */
  #hasMoved = false;
  /** Undoes what entering its state set up: a timer, or a place in a batch. */
  #leave: Cancel | undefined;
  /** Whether a constraint has wanted it since its run began. */
  #wasRequiredOfRun = false;
  /** When its last run began. */
  #ranAt = Infinity;

  constructor(host: Reconciler, owner: Requester, { id, requirement, size, resolver }: Identified) {
    this.host = host;
    this.id = id;
    this.resolver = resolver;
    this.requirement = requirement;
    this.size = size;
    this.owner = this.lastMover = owner;
    this.isOriginal = host.scheduler.isAtOutset;
    host.works.add(this);
    owner.works.add(this);
  }

  /** What hooks are told. */
  get info(): WantedRequirement {
    const { id, requirement, owner, requesters } = this;
    const from = this.isWantedBy(owner) ? owner : requesters[0] ?? owner;
    return { id, requirement, fromConstraint: from.id };
  }

  get isWaiting(): boolean {
    const { state } = this;
    return state === "queued" || state === "debounced" || state === "collecting" ||
      state === "paced";
  }

  /** Whether it holds up `settle()`, and what comes `after` its constraints. */
  get isBusy(): boolean {
    return this.run !== undefined || this.isWaiting;
  }

  get isCalled(): boolean {
    return this.#callers > 0;
  }

  /** Under a resolver's `key`, one identity can come with a newer payload. */
  update({ requirement, size }: Identified): void {
    if (requirement.type !== this.requirement.type) return;
    this.requirement = requirement;
    this.size = size;
  }

  isWantedBy(requester: Requester): boolean {
    return this.#crowd?.has(requester) ?? this.requesters[0] === requester;
  }

  /** `asOf` is the review that the news is about, which is an earlier one for an async `when`. */
  setEmitter(requester: Requester, emits: boolean, asOf: number = reviews): void {
    if (this.isWantedBy(requester) === emits) return;
    if (emits && this.requesters.length > 0) this.#crowd ??= new Crowd(this.requesters[0]);
    this.#crowd?.[emits ? "add" : "remove"](requester, asOf);
    this.requesters = this.#crowd?.members ?? (emits ? requester.party : NOTHING);
    this.lastMover = requester;
    if (isCaller(requester)) this.#callers += emits ? 1 : -1;
    if (this.isBusy) requester.occupy(emits ? 1 : -1);
    if (emits && this.state === "queued") this.host.offer(this, requester);
    if (!this.#hasMoved) movedWork.push(this);
    this.#hasMoved = true;
  }

  /** Acts on a change in who wants it. */
  review(by: Writer): void {
    const { requesters, run, wanted: wasWanted } = this;
    const wasRequired = this.isRequired;
    this.#hasMoved = false;
    const wanted = this.wanted = requesters.length > 0;
    const isRequired = this.isRequired = requesters.length > this.#callers;
    const author = authorOf(by, this.owner);
    if (this.#crowd) this.#makeUpForLapse(this.#crowd.takeLapse(), author);
    if (run) {
      const hasTurned = isRequired !== wasRequired && !isCaller(this.owner);
      // A caller's run is joined by the first constraint to want it, and its own flags renew nothing.
      const isRenewed = isRequired && !wasRequired &&
        (hasTurned || this.#wasRequiredOfRun && author !== "own");
      this.#wasRequiredOfRun ||= isRequired;
      if (isRenewed) {
        this.renewedBy = author === "own" ? "own" : this.renewedBy ?? "other";
      } else if (hasTurned || wasWanted && !wanted) run.unwanted(author);
    } else if (wanted) {
      this.#findOwner();
      if (this.state !== "idle") this.#keepTime();
      else if (!wasWanted) this.announce();
      this.wakeIfOverdue();
    } else if (wasWanted && !isKeptUnwanted(!!this.parkedOn, author)) {
      this.drop(this.isWaiting);
    }
  }

  /** Queues it as a new piece of work. */
  announce(cause?: Cause): void {
    this.key = undefined;
    this.enqueue(cause, true);
    this.host.hooks.onRequirementCreated?.(this.info);
  }

  /** Has it run if it is wanted, and forgets it otherwise. What is asked for is not debounced. */
  enqueue(cause?: Cause, debounces: boolean = cause !== "asked"): void {
    const { host } = this;
    if (!this.wanted) return this.drop(false);
    this.cause = cause ?? (host.scheduler.hasInput ? "news" : "reaction");
    if (!host.runtime.isActive) return this.moveTo("idle");
    const { debounce } = (this.isWantedBy(this.owner) ? this.owner : this.requesters[0]).spec;
    host.submit(this, debounces && debounce && !this.isCalled ? debounce : undefined);
  }

  /** Queues it again. If what stands in for its payload has changed, it is a new request. */
  wake(isOutdated: boolean): void {
    if (isOutdated && !hasPayload(this.requirement)) this.key = undefined;
    this.enqueue();
  }

  /** Runs it again now, if it is parked and wanted. */
  retry(): void {
    if (this.parkedOn && this.wanted) this.enqueue("asked");
  }

  /** Runs it again now, if it is at rest. Only a request that failed is the same request. */
  rerun(cause: Cause): void {
    if (this.state !== "done" && !this.parkedOn) return;
    if (this.state !== "failed") this.key = undefined;
    this.enqueue(cause, false);
  }

  /** A time that its constraint waited for has come, so its next start is no repeat. */
  timeHasCome(): void {
    if (this.parkedOn) this.rerun("asked");
    else if (this.isWaiting) this.cause = "asked";
  }

  /**
   * T2: wakes it if a time came while it ran, the system was stopped, or a flag hid the clock. One
   * that is done wakes too if it `hasStamped` an input with a time that is over already.
   */
  wakeIfOverdue(hasStamped?: boolean): void {
    if (!this.parkedOn && !hasStamped) return;
    const now = this.host.clock.now();
    if (this.requesters.some((each) => followsMoment(each, this.#ranAt, now))) {
      this.rerun("reaction");
    }
  }

  /** Hands it to a run, or says that the run has gone on to another attempt or wait. */
  runIn(run: Runner, state: "running" | "retrying"): void {
    if (this.run !== run || state === "retrying") this.renewedBy = undefined;
    if (this.run !== run) this.#wasRequiredOfRun = this.isRequired;
    this.isOriginal = false;
    this.#ranAt = run.startedAt;
    this.moveTo(state, run);
  }

  /** Leaves it met, while it stays wanted. */
  finish(): void {
    this.moveTo("done");
    this.#keepTime();
  }

  /** Sets it aside until `footprint` wakes it or it is retried. With an `error`, it has failed. */
  park(footprint: Footprint, failure?: { error: unknown }): void {
    const { owner } = this;
    if (failure) this.error = failure.error;
    if (owner.isRemoved || isCaller(owner) && !this.wanted) return this.drop(false);
    this.moveTo(failure ? "failed" : "parked");
    this.#restOn(this.owner === owner ? footprint : footprint.passedTo(this.owner));
    this.#keepTime();
  }

  /** Stops counting a failure in the statuses. It stays parked. */
  excuse(): void {
    if (this.state !== "failed") return;
    this.host.count(this, -1);
    this.state = "parked";
  }

  /** After time travel, keeps its run from being followed by another. */
  forgive(): void {
    this.run?.forgive();
    this.renewedBy &&= "history";
  }

  /** Takes its callers off it. Gives them, to be told how it went, if it had any. */
  dismissCallers(): Callers | undefined {
    if (!this.isCalled) return;
    const callers = this.requesters.filter(isCaller);
    for (const caller of callers) this.setEmitter(caller, false);
    this.wanted = this.requesters.length > 0;
    return {
      takesError: callers.some((caller) => caller.takesError),
      answer: (outcome) => callers.forEach((caller) => caller.answer!(outcome)),
    };
  }

  setEnabled(enabled: boolean): void {
    for (const requester of [this.owner, ...this.requesters]) requester.setEnabled(enabled);
  }

  /** Forgets it, so that it counts as new when it is next wanted. */
  drop(isCancelled: boolean): void {
    this.moveTo("idle");
    this.host.works.delete(this);
    this.owner.works.remove(this);
    if (isCancelled) this.host.hooks.onRequirementCanceled?.(this.info);
  }

  /** Moves it out of the way of a module that is registered under the name of its own. */
  outliveModule(): void {
    const { host } = this;
    host.count(this, -1);
    host.works.delete(this);
    this.id += `#${this.owner.rank.order}`;
    host.works.add(this);
    host.count(this, 1);
  }

  /** Makes one of its requesters the one that it runs for. */
  assignTo(owner: Requester): void {
    if (owner === this.owner) return;
    this.owner.works.remove(this);
    owner.works.add(this);
    this.owner = owner;
    if (this.parkedOn) this.#restOn(this.parkedOn.passedTo(owner));
  }

  /** Has it wait in `state` for `ms`, and then be queued. */
  waitIn(state: "debounced" | "paced", ms: number): void {
    this.moveTo(state);
    this.wakeAt = this.host.clock.now() + ms;
    this.#leave = this.host.scheduler.after(ms, () => this.enqueue(this.cause, false));
  }

  /** Has it wait in a batch, which `leave` takes it out of. */
  collect(leave: Cancel): void {
    this.moveTo("collecting");
    this.#leave = leave;
  }

  /** Has it run again at a time, unless it has left its rest by then. */
  rerunAt(at: number): void {
    this.#leave?.();
    this.wakeAt = at;
    this.#leave = this.host.scheduler.at(
      at,
      () => (this.host.scheduler.scheduleForInput(), this.rerun("asked")),
    );
  }

  /** The one place where the state changes, so that leaving a state always undoes it. */
  moveTo(state: WorkState, run?: Runner): void {
    const { host } = this;
    if (this.isBusy) this.#occupy(-1);
    host.count(this, -1);
    this.#leave?.();
    this.cancelRecovery?.();
    this.parkedOn?.letGo(this);
    this.#leave =
      this.cancelRecovery =
      this.parkedOn =
      this.wakeAt =
        undefined;
    this.state = state;
    this.run = run;
    if (run === undefined) this.#findOwner();
    if (this.isBusy) this.#occupy(1);
    host.count(this, 1);
  }

  /**
   * A claimed run has no requester, and still holds back what comes after its constraint. Work that
   * waits counts for its requesters alone, so it never waits for itself.
   */
  #occupy(delta: number): void {
    this.host.runtime.busy += delta;
    if (this.run) this.owner.occupy(delta);
    for (const requester of this.requesters) requester.occupy(delta);
  }

  /** C3: it is too late to cancel for a lapse, but not to count it as wanted anew. */
  #makeUpForLapse(renewedBy: Ending["renewedBy"], author: Author): void {
    if (!renewedBy) return;
    if (this.state === "done") this.announce();
    if (!this.run) return;
    if (author === "own") this.run.unwanted(author);
    if (this.renewedBy !== "other") this.renewedBy = renewedBy;
  }

  #restOn(footprint: Footprint): void {
    footprint.hold(this);
    this.parkedOn?.letGo(this);
    this.parkedOn = footprint;
  }

  #findOwner(): void {
    const { requesters } = this;
    if (requesters.length > 0 && !this.isWantedBy(this.owner)) this.assignTo(requesters[0]);
  }

  /** Sets or ends the wait for `every`. It goes on while another run holds the flag. */
  #keepTime(): void {
    if (this.state !== "done" && !this.parkedOn) return;
    let every = Infinity;
    for (const { spec } of this.wanted ? this.requesters : this.owner.party) {
      every = Math.min(every, spec.every ?? every);
    }
    if (every === Infinity) this.#leave?.(), this.#leave = this.wakeAt = undefined;
    else if (this.wakeAt === undefined) this.rerunAt(this.host.clock.now() + every);
  }
}

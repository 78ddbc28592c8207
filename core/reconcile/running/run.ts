import type { Reconciler } from "../reconciler.ts";
import { actAs, asReaction, type Fact, isThenable, review } from "../../graph/mod.ts";
import { NOTHING } from "../bag.ts";
import { Footprint, type Walker } from "../changes/footprint.ts";
import { doomedRuns, endReaction, react, startReaction } from "../changes/review.ts";
import type { Resolver } from "../resolver.ts";
import {
  type Author,
  awaitsTurn,
  isWithdrawn,
  outlivesStop,
  type Standing,
  type Use,
  whenChanged,
  whenUnwanted,
} from "../rules.ts";
import type { Scope } from "../scope.ts";
import type { Values } from "../../module/mod.ts";
import { type Cancel, timeoutError } from "../../timer.ts";
import type { Callers } from "../wanting/emitter.ts";
import { hasPayload } from "../wanting/identity.ts";
import type { Requester, Work } from "../wanting/work.ts";
import { inTurn, isAskedOfOwnWrite, isInDoubt, whenAnswered } from "./answers.ts";
import { Attempt, type Attempter } from "./attempt.ts";
import { call, outcomeAt, type Result, returned, thrown } from "./call.ts";
import { Context, type Provider } from "./context.ts";
import { type Ended, leave, tellCancelled, tellEnded } from "./ending.ts";
import { delayAfter, keyOf, worthRetrying } from "../../task/mod.ts";
import { reportLateWrite, warnOfOutdatedWrite } from "./mistakes.ts";

/** Whoever started a run. */
export interface Sponsor {
  /** The run has failed for good for one of its requirements. */
  failed(work: Work): void;
  /** The run is over. */
  closed(): void;
}

/** The least time between two looks at whether another run has let go of a shared flag. */
const TURN_MS = 50;

/** A resolver at work on one requirement, or on one batch, through all its attempts. */
export class Run implements Ended, Walker, Attempter, Provider {
  readonly resolver: Resolver;
  party: readonly Requester[];
  footprint: Footprint;
  readonly startedAt: number;
  /** The requirements that it has not concluded yet. None once it is over. */
  works: readonly Work[];
  isClaimed = false;
  isRequeued = false;
  readonly #host: Reconciler;
  readonly #sponsor: Sponsor;
  #attempt: Attempt;
  /** A run is `ending` from the end of an attempt until an async `when` has had its say. */
  #phase: "new" | "calling" | "awaited" | "ending" | "waiting" = "new";
  #key: string | undefined;
  /** Stops the timeout of the attempt, or the wait for the next. */
  #cancelTimer: Cancel | undefined;

  /** Takes the requirements over. From now on it can be claimed and cancelled, even before `begin`. */
  constructor(host: Reconciler, sponsor: Sponsor, works: readonly Work[], attempt?: number) {
    this.#host = host;
    this.#sponsor = sponsor;
    this.party = partyOf(works);
    this.#attempt = new Attempt(this, undefined, attempt);
    this.resolver = works[0].resolver!;
    this.works = works;
    this.startedAt = host.clock.now();
    this.footprint = this.#followParty();
    for (const work of works) work.runIn(this, "running");
  }

  get writer(): readonly Requester[] {
    return this.party;
  }

  get scope(): Scope {
    return this.resolver.scope;
  }

  get services(): Values {
    return this.#host.runtime.services;
  }

  get cancel(): Standing["cancel"] {
    return this.resolver.spec.cancel ?? "withdrawn";
  }

  get isUndoable(): boolean {
    return this.cancel !== "never";
  }

  get isWanted(): boolean {
    return this.works.some(isWanted);
  }

  get hasPayload(): boolean {
    return this.works.some((work) => hasPayload(work.requirement));
  }

  get hasBegun(): boolean {
    return this.#phase !== "new";
  }

  get isBetweenAttempts(): boolean {
    return !this.isClaimed && this.#phase === "waiting";
  }

  get mayHoldClaim(): boolean {
    return !this.isBetweenAttempts;
  }

  get isContested(): boolean {
    return this.footprint.isContested;
  }

  get attempt(): number {
    return this.#attempt.number;
  }

  get idempotencyKey(): string {
    return this.#key ??= keyOf(this.works, this.#host.runtime.random);
  }

  /** A claim counts from the write, though an async `when` confirms it later. */
  get #mayHaveClaimed(): boolean {
    return this.isClaimed || this.#host.openConditions > 0 && isAskedOfOwnWrite(this);
  }

  /** Whether no item that it works for has left its list. */
  get #isListed(): boolean {
    return this.party.every(({ listing }) => listing.length === 0);
  }

  /**
   * Makes the first attempt, unless the run has been cancelled already. One that carries on from
   * storage may instead have `waitMs` of a retry delay left: with 0, it asks `onRetry` at once.
   */
  begin(waitMs?: number): void {
    this.#phase = "calling";
    for (const work of this.works) this.#host.hooks.onResolverStart?.(this.resolver.id, work.info);
    if (waitMs === undefined) return this.#call();
    this.#endAttempt("over");
    this.#phase = "waiting";
    for (const work of this.works) work.runIn(this, "retrying");
    this.#retryAfter(waitMs, waitMs === 0);
  }

  /** C3: begins, once it is known whether the runs before it in its list have had it withdrawn. */
  beginInTurn(): void {
    review();
    if (this.#host.openConditions > 0 && !this.isClaimed && isInDoubt(this)) {
      return inTurn(
        this,
        () => this.#host.scheduler.defer(() => asReaction(() => this.beginInTurn())),
      );
    }
    if (this.works.length > 1 && !this.isClaimed) this.#regroup();
    this.begin();
  }

  unwanted(author: Author): void {
    const fate = whenUnwanted(this, author);
    if (fate === "cancel") this.#doomSoon();
    if (fate !== "claim" || this.isClaimed) return;
    this.isClaimed = true;
    // An item that has left waits for no time, which says nothing about the times that it wrote.
    if (this.#isListed) this.footprint.claimed(this.#host.clock, this.works);
  }

  disturb(use: Use, author: Author): void {
    // A change after the end of an attempt matters only if the run turns out to go on.
    const decide = (asItWas: Use) =>
      this.#phase !== "ending" && whenChanged(this, asItWas, author) === "cancel" &&
      this.#doomSoon();
    const isKnown = this.isClaimed || this.cancel === "stale" || !this.#mayHaveClaimed;
    if (isKnown && this.#phase !== "ending") decide(use);
    else inTurn(this, decide.bind(undefined, { ...use }));
  }

  turnEnded(): void {
    if (!this.isBetweenAttempts) return;
    this.#host.scheduler.schedule();
    whenAnswered(this, () => this.isBetweenAttempts && this.unwanted("run"));
  }

  stop(): void {
    const decide = () => this.#host.runtime.isActive || outlivesStop(this) || this.doom();
    if (this.hasBegun && this.#mayHaveClaimed || this.#phase === "ending") inTurn(this, decide);
    else decide();
  }

  forgive(): void {
    this.footprint.forgive();
  }

  hides(fact: Fact): boolean {
    return this.isUndoable && this.#mayHaveClaimed &&
      (!!this.footprint.find(fact)?.isInput || this.#isListing(fact));
  }

  writes(): void {
    const fact = this.footprint.outdatedInput;
    const { resolver } = this;
    if (fact && !resolver.spec.cancel && this.#mayHaveClaimed) warnOfOutdatedWrite(resolver, fact);
  }

  wroteLate(fact: Fact): void {
    reportLateWrite(this.resolver, fact, this.#host.runtime.errors);
  }

  requeue(): void {
    this.isRequeued = true;
  }

  commit(attempt: Attempt): Promise<void> {
    let isKept = false;
    react(() => isKept = attempt.keepWrites());
    return isKept && this.#host.onCommit?.(this.works) || Promise.resolve();
  }

  doom(): void {
    doomedRuns.push(this);
  }

  /** Ends it and takes its writes back. Only a review may call this: use `doom`. */
  abandon(): void {
    const { works, footprint } = this;
    if (works.length === 0) return;
    this.#endAttempt("over");
    // A resolver that ignores its signal may ask for the key later.
    this.#key = this.idempotencyKey;
    this.#undo();
    this.works = NOTHING;
    for (const work of works) work.wake(!!footprint.outdatedInput);
    this.#close();
    this.#host.scheduler.schedule();
    this.#attempt.abort();
    tellCancelled(this, works);
  }

  /**
   * The pass that follows a resolver's last write comes before the news that it has returned, and
   * what that pass sets off must not undo a finished run. So it is given a microtask to say so.
   */
  #doomSoon(): void {
    const attempt = this.#attempt;
    if (!this.#host.scheduler.isActing || this.#phase !== "awaited") return this.doom();
    attempt.end("doomed");
    this.#host.scheduler.defer(() => {
      if (attempt.live) this.doom();
      // One that has failed meanwhile is no finished run, if it turns out to try again.
      else inTurn(this, () => this.#phase === "waiting" && this.doom());
      review();
    });
  }

  #call(): void {
    const { resolver, works } = this;
    const { timeout } = resolver.spec;
    const attempt = this.#attempt;
    if (!attempt.live) return;
    if (timeout) {
      this.#cancelTimer = this.#host.scheduler.after(timeout, () => this.#timeOut(timeout));
    }
    let value: unknown;
    try {
      value = call(resolver, works, new Context(this, attempt));
    } catch (error) {
      return this.#end(attempt, thrown(works, error), "over");
    }
    if (!isThenable(value)) return this.#end(attempt, returned(resolver, works, value), "returned");
    if (attempt.live) this.#phase = "awaited";
    value.then(
      (value) => this.#end(attempt, returned(resolver, works, value), "returned"),
      (error) => this.#end(attempt, thrown(works, error), "over"),
    );
  }

  #timeOut(ms: number): void {
    const attempt = this.#attempt;
    const error = timeoutError(`Resolver "${this.resolver.id}"`, ms);
    react(() => {
      if (!attempt.live) return;
      this.#host.scheduler.schedule();
      this.#endAttempt("over");
      this.#key = this.idempotencyKey;
      actAs(this.party);
      if (this.isUndoable) attempt.undo();
      attempt.abort(error);
      review();
      if (this.isUndoable) this.footprint.undid();
      this.#phase = "ending";
      inTurn(this, () => this.#judge(thrown(this.works, error)));
    });
  }

  #end(attempt: Attempt, result: Result, state: "returned" | "over"): void {
    startReaction();
    try {
      review();
      if (!attempt.live) return;
      this.#endAttempt(state);
      this.#phase = "ending";
      if (this.#host.openConditions === 0) this.#judge(result);
      else inTurn(this, () => this.#judge(result));
    } finally {
      endReaction();
    }
    this.#host.scheduler.wrapUp();
  }

  #endAttempt(state: "returned" | "over"): void {
    this.#attempt.end(state);
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }

  /** Picks the requirements to try again. With none left at all, it takes its flag back first. */
  #judge(result: Result): void {
    const { works, failures } = result;
    if (!failures?.size) return this.#conclude(result, NOTHING);
    const worthIt = worthRetrying(
      this.resolver.spec.retry,
      failures.values(),
      this.attempt,
      this.#report,
    );
    const again = works.filter((work) => failures.has(work) && worthIt.has(failures.get(work)));
    const losesClaim = again.length === 0 && failures.size === works.length && this.isClaimed;
    if (losesClaim) this.#undo((fact) => this.footprint.isTakenBack(fact) || this.#isListing(fact));
    review();
    // Any other open question is about what came after the attempt, and has to find it concluded.
    if (!losesClaim) return void (this.works.length > 0 && this.#conclude(result, again));
    inTurn(this, () => this.#conclude(result, again));
  }

  #conclude(result: Result, again: readonly Work[]): void {
    const { works, failures } = result;
    // What a batch has achieved for some must survive the cancelling of the rest.
    if (failures?.size !== works.length) this.#attempt.commitAll();
    const staying = again.length > 0 ? new Set(again) : undefined;
    const leaving = staying ? works.filter((work) => !staying.has(work)) : works;
    let callers: Map<Work, Callers> | undefined;
    this.#narrowTo(again);
    for (const work of leaving) {
      const dismissed = work.dismissCallers();
      if (dismissed) (callers ??= new Map()).set(work, dismissed);
      if (failures?.has(work)) this.#sponsor.failed(work);
      leave(this, work, result);
    }
    if (again.length > 0) this.#retryLater(failures!);
    else this.#close();
    // R8, T2: what happened during the run may wake what has just been parked.
    for (const work of leaving) {
      work.parkedOn?.wakeIfChanged();
      work.wakeIfOverdue(work.state === "done" && this.footprint.hasStamped);
    }
    tellEnded(this, leaving, result, callers);
    if (callers) works.forEach((work, i) => callers.get(work)?.answer(outcomeAt(result, i)));
  }

  #narrowTo(works: readonly Work[]): void {
    // What is left of a batch is another request, which a server must not answer from memory.
    if (works.length > 0 && works.length < this.works.length) this.#key = undefined;
    this.works = works;
  }

  #retryLater(failures: ReadonlyMap<Work, unknown>): void {
    const { resolver, works, attempt } = this;
    const host = this.#host;
    // With its claim put back, the run is as open to cancelling as it was at the start.
    const isBack = this.footprint.effect !== "progress" &&
      this.#isListed;
    if (works.every((work) => work.isRequired && (isBack || work.isWantedBy(work.owner)))) {
      this.isClaimed = false;
    }
    this.#phase = "waiting";
    for (const work of works) work.runIn(this, "retrying");
    const error = failures.get(works[0]);
    this.#retryAfter(
      delayAfter(resolver.spec.retry!, error, attempt, this.#report, host.runtime.random),
    );
    // All that is left of a batch may be unwanted.
    this.unwanted("run");
    host.scheduler.schedule();
    for (const work of works) {
      host.hooks.onResolverRetry?.(resolver.id, work.info, attempt + 1, failures.get(work));
      for (const requester of [...work.requesters]) requester.onRetry?.();
    }
  }

  #retryAfter(ms: number, isOver = false): void {
    if (this.works.length === 0) return;
    const retry = () => {
      if (!isWithdrawn(this)) this.#retry();
      else if (awaitsTurn(this)) this.#retryAfter(Math.max(ms, TURN_MS));
      else this.doom();
    };
    const host = this.#host;
    const proceed = () => {
      host.scheduler.schedule();
      asReaction(() => (review(), whenAnswered(this, retry)));
    };
    const ask = () => host.onRetry ? host.onRetry(proceed, this.resolver.id) : proceed();
    if (isOver) return ask();
    const wakeAt = host.clock.now() + ms;
    for (const work of this.works) work.wakeAt = wakeAt;
    this.#cancelTimer = host.scheduler.after(ms, () => {
      for (const work of this.works) work.wakeAt = undefined;
      ask();
    });
  }

  #followParty(): Footprint {
    const footprint = new Footprint(this.#host, this.party, this);
    for (const requester of this.party) footprint.follow(requester);
    return footprint;
  }

  /** A batch that has not begun owes nothing to the constraints of members that have left. */
  #regroup(): void {
    const { length } = this.works;
    this.#dropUnwanted();
    if (this.works.length === length || this.works.length === 0) return;
    this.footprint.close();
    this.party = partyOf(this.works);
    this.footprint = this.#followParty();
  }

  /** Leaves out of a batch's next attempt what nobody wants any more. */
  #dropUnwanted(): void {
    const unwanted = this.works.filter((work) => !work.wanted);
    this.#narrowTo(this.works.filter(isWanted));
    for (const work of unwanted) work.drop(false);
    tellCancelled(this, unwanted);
  }

  #retry(): void {
    if (!this.isClaimed && this.isUndoable) this.#dropUnwanted();
    if (this.works.length === 0) return;
    this.#attempt = new Attempt(this, this.#attempt);
    this.#phase = "calling";
    for (const work of this.works) work.runIn(this, "running");
    this.#call();
  }

  /** Takes back the writes of all its attempts, or `only` those to some facts. */
  #undo(only?: (fact: Fact) => boolean): void {
    if (!this.isUndoable) return;
    actAs(this.party);
    this.#attempt.undoAll(only);
  }

  #isListing(fact: Fact): boolean {
    return this.party.some((requester) => requester.listing.includes(fact));
  }

  get #report(): (thrown: unknown) => void {
    return (thrown) => this.#host.runtime.errors.reportThrown("resolver", this.resolver.id, thrown);
  }

  #close(): void {
    this.#attempt.commitAll();
    for (const { listing } of this.party) for (const fact of listing) fact.tap(fact.stored);
    this.#sponsor.closed();
    this.footprint.close();
  }
}

function isWanted(work: Work): boolean {
  return work.wanted;
}

/** The constraints that a run works for. */
function partyOf(works: readonly Work[]): readonly Requester[] {
  const [{ owner }] = works;
  const isForOne = works.length === 1 || works.every((work) => work.owner === owner);
  return isForOne ? owner.party : [...new Set(works.map((work) => work.owner))];
}

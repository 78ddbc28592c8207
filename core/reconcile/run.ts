import { batch, endBatch, isThenable, startBatch } from "../graph/listener.ts";
import { Attempt, Context } from "./attempt.ts";
import { Footprint, hasNoPayload, type Note } from "./footprint.ts";
import type { Failures, Resolver } from "./resolver.ts";
import { actAs, doomedRuns, type Party, review, writer } from "./changes/review.ts";
import { type Cancel, timeoutError } from "./timer.ts";
import type { Work } from "./work.ts";

/** The least time between two looks at whether another run has let go of a shared flag. */
const TURN_MS = 50;

/** A resolver at work on one requirement, or on one batch, through all its attempts. */
export class Run {
  readonly resolver: Resolver;
  readonly footprint: Footprint;
  readonly startedAt: number;
  /** The requirements that it has not concluded yet. None once it is over. */
  works: Work[];
  /** Whether its own write made a requirement unwanted. */
  claimed = false;
  requeued = false;
  /** Newest first, the order in which they are undone. */
  #attempts: Attempt[] = [];
  #key: string | undefined;
  /** Stops the timeout of the attempt, or the wait for the next. */
  #cancelTimer: Cancel | undefined;

  constructor(resolver: Resolver, works: Work[], party: Party) {
    this.resolver = resolver;
    this.works = works;
    this.startedAt = resolver.reconciler.clock.now();
    this.footprint = new Footprint(resolver.reconciler, party);
    this.footprint.run = this;
  }

  get isUndoable(): boolean {
    return this.resolver.spec.cancel !== "never";
  }

  get attempt(): number {
    return this.#attempts.length;
  }

  get mayHoldClaim(): boolean {
    return this.claimed || this.#attempts[0].live;
  }

  /**
   * Whether it is between attempts, and another run has taken up the flag that it put back. To
   * cancel it for that would start its count afresh, and two such runs would take turns for ever.
   */
  get #awaitsTurn(): boolean {
    return !this.mayHoldClaim && this.footprint.isContested;
  }

  get #isWithdrawn(): boolean {
    return !this.claimed && this.isUndoable && !this.works.some((work) => work.wanted);
  }

  /** A batch's key stands for its set of requirements, in any order. */
  get idempotencyKey(): string {
    return this.#key ??= this.works
      .reduce((key, work) => key ^ (work.key ??= newKey()), this.works.length ? 0n : newKey())
      .toString(16).padStart(32, "0");
  }

  /** Makes the next attempt. */
  begin(): void {
    const { resolver, works } = this;
    const { reconciler: { hooks }, spec: { timeout }, id } = resolver;
    const attempt = new Attempt(this, this.attempt + 1);
    this.#attempts = attempt.number === 1 ? [attempt] : [attempt, ...this.#attempts];
    if (attempt.number === 1) resolver.active++;
    for (const work of works) {
      work.moveTo("running", work.constraint, this);
      if (attempt.number === 1) work.renewedBy = undefined;
    }
    if (attempt.number === 1) { for (const work of works) hooks.onResolverStart?.(id, work.info); }
    if (!attempt.live) return;
    if (timeout) {
      this.#cancelTimer = resolver.reconciler.after(timeout, () => this.#timeOut(attempt, timeout));
    }

    let result: unknown;
    try {
      result = resolver.call(works, new Context(attempt));
    } catch (error) {
      return this.#end(attempt, this.#allFail(error));
    }
    if (!isThenable(result)) return this.#end(attempt, resolver.failuresIn(result, works));
    attempt.isAwaited = true;
    result.then(
      (value) => this.#end(attempt, resolver.failuresIn(value, works)),
      (error) => this.#end(attempt, this.#allFail(error)),
    );
  }

  /** Someone else has made one of its requirements unwanted. */
  withdraw(): void {
    if (this.#isWithdrawn && !(writer && this.#awaitsTurn)) this.#doom();
  }

  /** Someone else has changed an input, or a fact that it read. */
  disturb(note: Note): void {
    const isStale = this.resolver.spec.cancel === "stale" ||
      !this.claimed && this.isUndoable && note.read && this.works.every(hasNoPayload);
    // A flag that it has put back is free for another run to take up.
    const isFree = note.written && (Object.is(note.last, note.start) || !this.mayHoldClaim);
    if (isStale && !(writer && isFree && this.footprint.isContested)) this.#doom();
    else this.withdraw();
  }

  /**
   * The pass that follows a resolver's last write comes before the news that it has returned, and
   * what that pass sets off must not undo a finished run. So it is given a microtask to say so.
   */
  #doom(): void {
    const { reconciler } = this.resolver;
    const [attempt] = this.#attempts;
    if (!(reconciler.isActing && attempt.live && attempt.isAwaited)) {
      return void doomedRuns.push(this);
    }
    attempt.isDoomed = true;
    reconciler.defer(() => {
      if (attempt.live) doomedRuns.push(this);
      review();
    });
  }

  /** Ends it and takes its writes back. Only a review may call this: use `doomedRuns`. */
  cancel(): void {
    const { works, footprint } = this;
    if (works.length === 0) return;
    const [latest] = this.#attempts;
    this.#stop(latest);
    // A resolver that ignores its signal may ask for the key later.
    this.#key = this.idempotencyKey;
    if (this.isUndoable) {
      actAs(footprint.party);
      for (const attempt of this.#attempts) attempt.undo();
    }
    this.works = [];
    for (const work of works) footprint.restart(work);
    this.#close();
    latest.abort();
    this.#announceCancelled(works);
  }

  #announceCancelled(works: Work[]): void {
    const { id, reconciler: { hooks } } = this.resolver;
    for (const work of works) {
      hooks.onResolverCancel?.(id, work.info);
      if (!work.wanted) hooks.onRequirementCanceled?.(work.info);
    }
  }

  #allFail(error: unknown): Failures {
    return new Map(this.works.map((work) => [work, error]));
  }

  #stop(attempt: Attempt): void {
    attempt.live = false;
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }

  #timeOut(attempt: Attempt, ms: number): void {
    const error = timeoutError(`Resolver "${this.resolver.id}"`, ms);
    batch(() => {
      review();
      if (!attempt.live) return;
      attempt.live = false;
      this.#key = this.idempotencyKey;
      actAs(this.footprint.party);
      if (this.isUndoable) attempt.undo();
      attempt.abort(error);
      review();
      if (this.works.length > 0) this.#conclude(attempt, this.#allFail(error));
    });
  }

  #end(attempt: Attempt, failures: Failures | undefined): void {
    startBatch();
    try {
      review();
      if (attempt.live) this.#conclude(attempt, failures);
    } finally {
      endBatch();
    }
  }

  #conclude(attempt: Attempt, failures: Failures | undefined): void {
    const { resolver, works, footprint } = this;
    this.#stop(attempt);
    const again = failures ? resolver.worthRetrying(failures, attempt.number) : [];
    const noneSucceeded = failures?.size === works.length;
    if (noneSucceeded && again.length === 0) this.#undoClaim();
    if (this.works.length === 0) return;
    // What a batch has achieved for some must survive the cancelling of the rest.
    if (!noneSucceeded) { for (const each of this.#attempts) each.commit(); }

    const staying = again.length ? new Set(again) : undefined;
    const leaving = staying ? works.filter((work) => !staying.has(work)) : works;
    this.#narrowTo(again);
    for (const work of leaving) this.#leave(work, failures);
    if (again.length > 0) this.#retryLater(attempt.number, failures!);
    else this.#close();
    footprint.wakeIfChanged();
    resolver.announce(this, leaving, failures);
  }

  #narrowTo(works: Work[]): void {
    // What is left of a batch is another request, which a server must not answer from memory.
    if (works.length > 0 && works.length < this.works.length) this.#key = undefined;
    this.works = works;
  }

  /** Takes back a flag that the run set and left, so that no spinner sticks. */
  #undoClaim(): void {
    if (!this.claimed || !this.isUndoable) return;
    const { notes, party } = this.footprint;
    actAs(party);
    for (const attempt of this.#attempts) {
      attempt.undo((fact) => {
        const note = notes.get(fact);
        return !!note?.written && Object.is(note.first, note.last);
      });
    }
    review();
  }

  #leave(work: Work, failures: Failures | undefined): void {
    const { footprint } = this;
    const { renewedBy } = work;
    if (failures?.has(work)) {
      work.error = failures.get(work);
      // It can only run again by becoming wanted anew, unless an async `when` has yet to answer.
      if (!work.wanted && !work.constraint.heldBy) work.key = undefined;
      return work.park(footprint, "failed");
    }
    work.recoveries = 0;
    // A run that put its claim back has given up. Its requirement is parked even if it is unwanted
    // just now, since another run may hold the same flag.
    const gaveUp = this.claimed && !this.requeued && renewedBy !== "other" &&
      (renewedBy ? footprint.effect !== "progress" : footprint.effect === "reverted");
    if (gaveUp || renewedBy === "history" && work.wanted) work.park(footprint);
    else if (!work.wanted) work.drop(false);
    else if (renewedBy || this.requeued) work.announce();
    else work.moveTo("done");
  }

  #retryLater(failed: number, failures: Failures): void {
    const { resolver, works } = this;
    const { reconciler } = resolver;
    // With its claim put back, the run is as open to cancelling as it was at the start.
    if (works.every((work) => work.wanted)) this.claimed = false;
    for (const work of works) {
      work.renewedBy = undefined;
      work.moveTo("retrying", work.constraint, this);
    }
    this.#retryAfter(resolver.delayAfter(failed));
    // All that is left of a batch may be unwanted.
    this.withdraw();
    reconciler.schedule();
    for (const work of works) {
      reconciler.hooks.onResolverRetry?.(resolver.id, work.info, failed + 1, failures.get(work));
    }
  }

  #retryAfter(ms: number): void {
    const { reconciler } = this.resolver;
    this.#cancelTimer = reconciler.after(ms, () => {
      review();
      reconciler.schedule();
      if (this.works.length === 0) return;
      if (this.#isWithdrawn) {
        if (this.#awaitsTurn) return this.#retryAfter(Math.max(ms, TURN_MS));
        return this.withdraw();
      }
      if (!this.claimed && this.isUndoable) {
        // Only a batch gets here with some of its requirements unwanted.
        const unwanted = this.works.filter((work) => !work.wanted);
        this.#narrowTo(this.works.filter((work) => work.wanted));
        for (const work of unwanted) work.drop(false);
        this.#announceCancelled(unwanted);
      }
      if (this.works.length > 0) this.begin();
    });
  }

  #close(): void {
    for (const attempt of this.#attempts) attempt.commit();
    this.resolver.active--;
    this.footprint.close();
    this.resolver.reconciler.schedule();
  }
}

/** 128 random bits. `randomUUID` would do, but pages served over plain HTTP lack it. */
export function newKey(): bigint {
  const [high, low] = crypto.getRandomValues(new BigUint64Array(2));
  return high << 64n | low;
}

import { actAs, review } from "../../graph/mod.ts";
import type { CancelPolicy } from "../../module/mod.ts";
import { keyOf, type Outcome, Task } from "../../task/mod.ts";
import { watcherOf } from "../changes/fact_watcher.ts";
import { endReaction, react, startReaction } from "../changes/reaction.ts";
import { dependenciesOf, type RunDependencies } from "../changes/run_dependencies.ts";
import type { Reconciler } from "../reconciler.ts";
import { hasPayload } from "../requesters/identity.ts";
import type { Requester } from "../requesters/requester.ts";
import { moveToRun } from "../requirements/state.ts";
import type { Work } from "../requirements/work.ts";
import type { Resolver } from "../resolver.ts";
import { isUndoable } from "../rules/cancelling.ts";
import { Attempt } from "./attempt.ts";
import { endAttempt } from "./closing.ts";
import { Context } from "./context.ts";
import { judge } from "./ending.ts";

/**
 * How far a run has got. It is `calling` until the resolver returns its promise, `ending` from the
 * end of an attempt until each async `when` has caught up, and `waiting` between attempts.
 */
export type RunPhase = "new" | "calling" | "awaited" | "ending" | "waiting";

/** A resolver at work on one requirement, or on one batch, through all its attempts. */
export class Run extends Task<Attempt> {
  declare readonly reconciler: Reconciler;
  declare readonly resolver: Resolver;
  declare readonly startedAt: number;
  /** The requirements that the run has not concluded yet. There are none once it is over. */
  declare works: readonly Work[];
  declare deps: RunDependencies;
  declare attempt: Attempt;
  phase: RunPhase = "new";
  /** R5: whether the run's own write has made one of its requirements unwanted. */
  isClaimed = false;
  isRequeued = false;
  /** Set by `reset()`, after which a run that cannot be cancelled must not be tried again. */
  isLastAttempt = false;
  /** The idempotency key, once that has been asked for. */
  key: string | undefined;

  /**
   * Takes the requirements over, whatever the limits say. From now on the run can be claimed and
   * cancelled, even before it begins. One that carries on from storage is given its attempt's `number`.
   */
  constructor(works: readonly Work[], number?: number) {
    const { reconciler, resolver } = works[0];
    super(reconciler.runtime, resolver!.id, resolver!.spec);
    this.reconciler = reconciler;
    this.resolver = resolver!;
    this.startedAt = this.runtime.clock.now();
    this.works = works;
    this.deps = dependenciesOf(ownersOf(works), this);
    this.attempt = new Attempt(this, number ?? 1);
    for (const work of works) moveToRun(work, this, "running");
    const { limiter } = this.resolver;
    if (limiter) limiter.active++;
    if (!number) limiter?.countStart();
  }

  /** The requesters that the run works for, and in whose name it writes. */
  get writer(): readonly Requester[] {
    return this.deps.writer;
  }

  get cancel(): CancelPolicy {
    return this.spec.cancel ?? "withdrawn";
  }

  /** Whether any of the run's requirements is wanted. */
  get isWanted(): boolean {
    return this.works.some((work) => work.wanted);
  }

  /** Whether any of the run's requirements has a payload. */
  get hasPayload(): boolean {
    return this.works.some((work) => hasPayload(work.requirement));
  }

  /** Whether the resolver has been called. The later members of a list wait for the first. */
  get hasBegun(): boolean {
    return this.phase !== "new";
  }

  /** Whether the run waits to retry, with no claim. */
  get isBetweenAttempts(): boolean {
    return !this.isClaimed && this.phase === "waiting";
  }

  /** Whether another run is using an input that this one has written, such as a shared flag. */
  get isContested(): boolean {
    return this.deps.written.some(({ fact }) =>
      watcherOf(fact).items.some(({ isWritten, deps: { run } }) =>
        isWritten && run && run !== this && !run.isBetweenAttempts
      )
    );
  }

  get idempotencyKey(): string {
    this.key ??= keyOf(this.works, this.runtime.random);
    return this.key;
  }

  /** Makes the present attempt, unless the run has been cancelled already. */
  begin(): void {
    const { attempt } = this;
    this.phase = "calling";
    if (attempt.live && this.call(attempt) && attempt.live) this.phase = "awaited";
  }

  override setTimer(ms: number, fn: () => void): void {
    super.setTimer(ms, this.reconciler.scheduler.endingCascade(fn));
  }

  protected invoke(attempt: Attempt): unknown {
    const { spec, isBatched } = this.resolver;
    const context = new Context(attempt);
    if (!isBatched) return spec.resolve!(this.works[0].requirement, context);
    const requirements = this.works.map((work) => work.requirement);
    return (spec.resolveBatchWithResults ?? spec.resolveBatch)!(requirements, context);
  }

  protected onOutcome(attempt: Attempt, outcome: Outcome): void {
    startReaction();
    try {
      review();
      if (!attempt.live) return;
      endAttempt(this, "error" in outcome ? "over" : "returned");
      judge(this, outcome);
    } finally {
      endReaction();
    }
    this.reconciler.scheduler.wrapUp();
  }

  /** R7: a timeout cancels one attempt, and counts as a failure. */
  protected onTimeout(attempt: Attempt, error: Error): void {
    react(() => {
      if (!attempt.live) return;
      this.reconciler.scheduler.schedule();
      endAttempt(this, "over");
      // A resolver that ignores its signal may ask for the key later.
      this.key = this.idempotencyKey;
      actAs(this.writer);
      if (isUndoable(this)) attempt.undo();
      attempt.controller.abort(error);
      review();
      for (const use of isUndoable(this) ? this.deps.written : []) {
        use.last = use.own;
        use.undone = true;
      }
      judge(this, { error });
    });
  }
}

/** The owners of some requirements, each once. */
export function ownersOf(works: readonly Work[]): readonly Requester[] {
  const { owner } = works[0];
  const isForOne = works.length === 1 || works.every((work) => work.owner === owner);
  return isForOne ? owner.writer : [...new Set(works.map((work) => work.owner))];
}

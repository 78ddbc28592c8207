import type { Requirement } from "../contract/requirement.ts";
import { SetpointError } from "../error.ts";
import type { Fact } from "../graph/fact.ts";
import type { BatchResult } from "../module/definitions.ts";
import type { Context } from "./attempt.ts";
import type { Constraint } from "./constraint.ts";
import type { Reconciler } from "./reconciler.ts";
import { review } from "./changes/review.ts";
import { Run } from "./run.ts";
import type { Scope } from "./scope.ts";
import type { ResolverSpec } from "./spec.ts";
import type { Cancel } from "./timer.ts";
import type { Work } from "./work.ts";

/** The requirements that an attempt failed for, each with its error. */
export type Failures = Map<Work, unknown>;

/** Applies one resolver's policies: what it handles, how many at once, in batches, how often. */
export class Resolver {
  readonly reconciler: Reconciler;
  readonly scope: Scope;
  readonly id: string;
  readonly spec: ResolverSpec;
  /** How many of its runs are in flight. */
  active = 0;
  readonly isBatched: boolean;
  #collected: Set<Work> | undefined;
  #cancelWindow: Cancel | undefined;
  #warned = false;

  constructor(reconciler: Reconciler, scope: Scope, name: string, spec: ResolverSpec) {
    this.reconciler = reconciler;
    this.scope = scope;
    this.id = scope.prefix + name;
    this.spec = spec;
    this.isBatched = !!(spec.resolveBatch ?? spec.resolveBatchWithResults) &&
      (!spec.resolve || !!spec.batch && spec.batch.enabled !== false);
  }

  get isFull(): boolean {
    return this.active >= (this.spec.concurrency ?? Infinity);
  }

  handles(requirement: Requirement): boolean {
    const match = this.spec.requirement;
    return typeof match === "string" ? match === requirement.type : match(requirement);
  }

  /** Starts a requirement, or adds it to the batch that is being collected. */
  take(work: Work, constraint: Constraint): void {
    if (!this.isBatched) {
      work.moveTo("queued", constraint);
      return new Run(this, [work], constraint.party).begin();
    }
    const { enabled = true, windowMs = 50, maxSize = Infinity } = this.spec.batch ?? {};
    work.moveTo("collecting", constraint);
    (this.#collected ??= new Set()).add(work);
    if (!enabled || this.#collected.size >= maxSize) return this.#startBatch();
    this.#cancelWindow ??= this.reconciler.after(windowMs, () => {
      review();
      this.#startBatch();
      this.reconciler.schedule();
    });
  }

  /** Takes a requirement out of the batch that is being collected. */
  leave(work: Work): void {
    this.#collected!.delete(work);
    if (this.#collected!.size > 0) return;
    this.#cancelWindow?.();
    this.#cancelWindow = undefined;
  }

  #startBatch(): void {
    const works = [...this.#collected!];
    const party = [...new Set(works.map((work) => work.constraint))];
    if (works.length > 0) new Run(this, works, party.length > 1 ? party : party[0].party).begin();
  }

  call(works: Work[], context: Context): unknown {
    const { spec } = this;
    if (!this.isBatched) return spec.resolve!(works[0].requirement, context);
    const requirements = works.map((work) => work.requirement);
    return (spec.resolveBatchWithResults ?? spec.resolveBatch)!(requirements, context);
  }

  /** Reads what `call` gave. Only `resolveBatchWithResults` can fail without throwing. */
  failuresIn(result: unknown, works: Work[]): Failures | undefined {
    if (!this.isBatched || !this.spec.resolveBatchWithResults) return;
    const results = (Array.isArray(result) && result.length === works.length ? result : []) as (
      | BatchResult
      | undefined
    )[];
    const fallback = new SetpointError(
      "BATCH_FAILED",
      results.length
        ? "A result has neither success nor an error."
        : `Expected ${works.length} results, one for each requirement.`,
    );
    const failures: Failures = new Map();
    works.forEach((work, i) => {
      if (!results[i]?.success) failures.set(work, results[i]?.error ?? fallback);
    });
    return failures;
  }

  worthRetrying(failures: Failures, attempt: number): Work[] {
    const { attempts = 1, shouldRetry } = this.spec.retry ?? {};
    if (!(attempt < attempts)) return [];
    const verdicts = new Map<unknown, unknown>();
    for (const error of new Set(failures.values())) {
      try {
        verdicts.set(error, !shouldRetry || shouldRetry(error as Error, attempt));
      } catch (thrown) {
        this.reconciler.boundary.reportThrown("resolver", this.id, thrown);
      }
    }
    return [...failures.keys()].filter((work) => verdicts.get(failures.get(work)));
  }

  /** How long to wait after the given attempt has failed. */
  delayAfter(attempt: number): number {
    const { backoff, initialDelay = 100, maxDelay = 30_000, jitter } = this.spec.retry!;
    const factor = backoff === "exponential"
      ? 2 ** (attempt - 1)
      : backoff === "linear"
      ? attempt
      : 1;
    const delay = Math.min(initialDelay * factor, maxDelay);
    // At least half of the delay stays, so that jitter never undoes the backoff.
    return jitter ? delay * (1 + Math.random()) / 2 : delay;
  }

  /** Tells plugins and the error boundary how a run ended for some of its requirements. */
  announce(run: Run, works: Work[], failures: Failures | undefined): void {
    const { id, reconciler: { hooks, clock, boundary } } = this;
    for (const work of works) {
      if (failures?.has(work)) {
        hooks.onResolverError?.(id, work.info, failures.get(work));
      } else {
        hooks.onResolverComplete?.(id, work.info, clock.now() - run.startedAt);
        hooks.onRequirementMet?.(work.info, id);
      }
    }
    if (!failures) return;
    // A batch that throws is one error, not one for each requirement.
    const byError = new Map<unknown, Work[]>();
    for (const work of works) {
      if (!failures.has(work)) continue;
      const error = failures.get(work);
      if (!byError.get(error)?.push(work)) byError.set(error, [work]);
    }
    for (const [error, failed] of byError) {
      // One whose inputs changed during the run is on its way again already.
      boundary.handle("resolver", id, error, failed.filter((work) => work.parkedOn));
    }
  }

  warnOutdated(fact: Fact): void {
    if (this.#warned || this.spec.cancel) return;
    this.#warned = true;
    console.warn(
      `Resolver "${this.id}" wrote after "${fact.key}", which it had read, was changed. ` +
        'Set cancel: "stale" to start it afresh, or cancel: "never" to let it finish.',
    );
  }
}

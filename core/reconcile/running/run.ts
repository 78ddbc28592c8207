import type { ResolverSpec } from "../../module/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import type { TaskKind } from "../../task/mod.ts";
import type { Cancel } from "../../timer.ts";
import { dependenciesOf, type RunDependencies } from "../changes/run_dependencies.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Requester } from "../requesters/requester.ts";
import { moveToRun } from "../requirements/state.ts";
import type { Work } from "../requirements/work.ts";
import type { Resolver } from "../resolver.ts";
import { Attempt } from "./attempt.ts";
import { callResolver } from "./calling.ts";

/**
 * How far a run has got. It is `calling` until the resolver returns its promise, `ending` from the
 * end of an attempt until each async `when` has caught up, and `waiting` between attempts.
 */
export type RunPhase = "new" | "calling" | "awaited" | "ending" | "waiting";

/** A resolver at work on one requirement, or on one batch, through all its attempts. */
export class Run implements TaskKind {
  declare readonly reconciler: Reconciler;
  declare readonly runtime: Runtime;
  declare readonly resolver: Resolver;
  /** The resolver's id. */
  declare readonly name: string;
  /** The resolver's definition. `reset()` takes the retry policy out of it. */
  declare spec: ResolverSpec;
  declare readonly startedAt: number;
  /** The requirements that the run has not concluded yet. There are none once it is over. */
  declare works: readonly Work[];
  declare deps: RunDependencies;
  declare attempt: Attempt;
  phase: RunPhase = "new";
  /** R5: whether the run's own write has made one of its requirements unwanted. */
  isClaimed = false;
  isRequeued = false;
  /** The idempotency key, once that has been asked for. */
  key: string | undefined;
  /** Ends the attempt's timeout, or the delay before the next attempt. */
  cancelWait: Cancel | undefined;

  /**
   * Takes the requirements over, whatever the limits say. From now on the run can be claimed and
   * cancelled, even before it begins. One that carries on from storage is given its attempt's `number`.
   */
  constructor(works: readonly Work[], number?: number) {
    const { reconciler } = works[0];
    const resolver = works[0].resolver!;
    this.reconciler = reconciler;
    this.runtime = reconciler.runtime;
    this.resolver = resolver;
    this.name = resolver.id;
    this.spec = resolver.spec;
    this.startedAt = this.runtime.clock.now();
    this.works = works;
    this.deps = dependenciesOf(ownersOf(works), this);
    this.attempt = new Attempt(this, number ?? 1);
    for (const work of works) moveToRun(work, this, "running");
    if (resolver.limiter) resolver.limiter.active++;
    if (!number) resolver.limiter?.countStart();
  }

  /** Makes the present attempt, unless the run has been cancelled already. */
  begin(): void {
    this.phase = "calling";
    if (this.attempt.live) callResolver(this, this.attempt);
  }
}

/** The owners of some requirements, each once. */
export function ownersOf(works: readonly Work[]): readonly Requester[] {
  if (works.length === 1) return works[0].owner.writer;
  const owners = [...new Set(works.map((work) => work.owner))];
  return owners.length > 1 ? owners : owners[0].writer;
}

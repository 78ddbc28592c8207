import { batchAsApp, setReviewer } from "../graph/mod.ts";
import {
  type Cascade,
  type PassStep,
  type RepeatCounter,
  type Scheduler,
  schedulerOf,
} from "../scheduler/mod.ts";
import { Instance, type Runtime } from "../store/mod.ts";
import type { TaskHost, TaskRunner, TaskSpec } from "../task/mod.ts";
import type { Cancel } from "../timer.ts";
import { hasChangesToReview, reviewIfDue } from "./changes/review.ts";
import type { warnings } from "./checks/warnings.ts";
import { NOTHING } from "./containers/bag.ts";
import { Fifo } from "./containers/fifo.ts";
import { IdTable } from "./containers/id_table.ts";
import { call } from "./requesters/caller.ts";
import { checkAfter } from "./requesters/check_after.ts";
import { type Constraint, membersOf } from "./requesters/constraint.ts";
import { enqueue } from "./requirements/transitions.ts";
import type { Work } from "./requirements/work.ts";
import { createResolver } from "./resolver.ts";
import { addScope, type Scope, setUpScope } from "./scope.ts";
import { Line } from "./starting/line.ts";
import type { LoopRecord } from "./starting/loop_guard.ts";
import { startQueued } from "./starting/start_queue.ts";
import type { Statuses } from "./status/statuses.ts";
import { cancelRuns, removeScope, resetAll, stopAll } from "./stopping.ts";

/** One store's constraints and requirements. The store calls its `on…` methods, and each pass `act`. */
export class Reconciler implements PassStep, TaskHost {
  declare readonly runtime: Runtime;
  declare readonly scheduler: Scheduler;
  readonly scopes: Map<Instance, Scope> = new Map();
  readonly constraints: Map<string, Constraint> = new Map();
  readonly works: IdTable<Work> = new IdTable();
  /** The lines in which something waits to start. */
  readonly lines: Fifo<Line> = new Fifo();
  /** Callers come after the constraints of their priority. */
  readonly callersLine: Line = new Line(0, Infinity, NOTHING);
  /** How many calls of an async `when` have yet to take effect. */
  openConditions = 0;
  /** While `reset()` puts the facts back, no constraint is evaluated. */
  isResetting = false;
  /** Ends the wait for a rate limit. The next pass takes it up again. */
  cancelWait: Cancel | undefined;
  /** The starts since the app's last input. Input makes no start a repeat of one before it. */
  starts: RepeatCounter | undefined;
  /** By id, the requirements that have failed or repeated. */
  repeats: Map<string, LoopRecord> | undefined;
  /** Made when a status is first asked for. */
  statuses: Statuses | undefined;
  /** Set by `withChecks`. */
  warnings: typeof warnings | undefined;
  /** Set by `gateStarts`. */
  declare mayStart?: (work: Work) => boolean;
  /** In a durable system, stores what is final. */
  declare onCommit?: (works: readonly Work[]) => Promise<void>;
  /** In a durable system, holds a retry back until it is stored that one is in flight. */
  declare onRetry?: (proceed: () => void, resolverId: string) => void;
  #emptyInstance: Instance | undefined;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
    this.scheduler = schedulerOf(runtime);
    this.scheduler.steps.push(this);
    setReviewer(reviewIfDue, hasChangesToReview);
  }

  get hasWork(): boolean {
    return this.lines.length > 0 || !!this.statuses;
  }

  act(cascade: Cascade): void {
    if (this.scheduler.hasInput) this.starts = undefined;
    startQueued(this, cascade);
  }

  publish(): void {
    this.statuses?.publish();
  }

  scopeOf(instance: Instance): Scope {
    return this.scopes.get(instance) ?? addScope(this, instance);
  }

  /** Runs a query's loads or a mutation's calls as requirements that bear its name. */
  createTaskRunner(instance: Instance | undefined, name: string, spec: TaskSpec): TaskRunner {
    const scope = this.scopeOf(instance ?? this.#defaultInstance());
    const resolver = createResolver(scope, name, { ...spec, requirement: name });
    resolver.isTask = true;
    // This resolver goes first, since those requirements are for no other.
    scope.resolvers.unshift(resolver);
    return (payload, onEnd, takesError, onRetry) =>
      call(scope, { type: name, ...payload }, { name, onEnd, takesError, onRetry });
  }

  /** The pass that follows starts the task, and knows whether the app's own code asked for it. */
  expectTask(): void {
    this.scheduler.scheduleForInput();
  }

  onModulesAdded(instances: readonly Instance[]): void {
    const ordered: Constraint[] = [];
    for (const instance of instances) {
      const scope = this.scopeOf(instance);
      setUpScope(scope);
      for (const constraint of scope.constraints) {
        if (constraint.after.length > 0) ordered.push(constraint);
      }
    }
    if (ordered.length > 0) checkAfter(ordered);
  }

  onModulesReady(instances: readonly Instance[]): void {
    for (const instance of instances) {
      for (const constraint of this.scopeOf(instance).constraints) constraint.retry();
    }
  }

  onModuleRemoved(instance: Instance): void {
    removeScope(this.scopeOf(instance));
    this.statuses?.release();
  }

  onActivate(): void {
    for (const constraint of membersOf(this.constraints.values())) constraint.invalidate();
    for (const work of this.works.values()) {
      if (work.state === "idle") enqueue(work);
    }
  }

  onDeactivate(): void {
    stopAll(this);
  }

  onDestroy(): void {
    this.scopes.forEach(removeScope);
    // What is left has outlived an earlier module.
    cancelRuns(this.works.values(), () => true);
  }

  onResetStart(): void {
    resetAll(this);
    // Undoing has made a run the author of changes, and the facts are put back by someone else.
    batchAsApp(() => {
      for (const scope of this.scopes.values()) scope.derivationResets?.forEach((fn) => fn());
    });
  }

  onReset(): void {
    this.isResetting = false;
    for (const constraint of membersOf(this.constraints.values())) constraint.retry();
  }

  describeBusy(): string[] {
    const works = this.works.values().filter((work) => work.isBusy);
    const constraints = [...this.constraints.values()].filter((each) => each.openConditions > 0);
    return [
      ...works.map(({ id, resolver, state }) => `${id} (${resolver!.id}, ${state})`),
      ...constraints.map(({ id }) => id),
    ];
  }

  /** The module for tasks that have none: the store's only module, or else an empty one. */
  #defaultInstance(): Instance {
    this.#emptyInstance ??= this.runtime.instances.get("") ??
      new Instance(this.runtime, "", { name: "", schema: { facts: {} } });
    return this.#emptyInstance;
  }
}

import { review, setReviewer } from "../graph/mod.ts";
import { type Cascade, type PassStep, type Scheduler, schedulerOf } from "../scheduler/mod.ts";
import {
  type Hooks,
  Instance,
  type RunKeys,
  type RunKeyStorage,
  type Runtime,
} from "../store/mod.ts";
import type { TaskHost, TaskRunner, TaskSpec } from "../task/mod.ts";
import { hasChangesToReview, reviewIfDue } from "./changes/review.ts";
import type { Warnings } from "./checks/warnings.ts";
import { NOTHING } from "./containers/bag.ts";
import { IdTable } from "./containers/id_table.ts";
import { addRecovery } from "./derivation_recovery.ts";
import { keepRunKeys } from "./handover/save_before_start.ts";
import { call } from "./requesters/caller.ts";
import { checkAfter } from "./requesters/check_after.ts";
import { Constraint, type ConstraintMaker, membersOf } from "./requesters/constraint.ts";
import type { Rank } from "./requesters/requester.ts";
import { enqueue } from "./requirements/transitions.ts";
import type { Work } from "./requirements/work.ts";
import { createResolver } from "./resolver.ts";
import { Scope } from "./scope.ts";
import { LoopGuard } from "./starting/loop_guard.ts";
import { StartQueue } from "./starting/start_queue.ts";
import type { Statuses } from "./status/statuses.ts";
import { destroyAll, removeScope, resetAll, stopAll } from "./stopping.ts";

/** One store's constraints and requirements. The store calls its `on…` methods, and each pass `act`. */
export class Reconciler implements PassStep, TaskHost {
  /** Runs start after the effects of the same pass. */
  readonly order = 1;
  declare readonly runtime: Runtime;
  declare readonly scheduler: Scheduler;
  declare readonly hooks: Hooks;
  readonly scopes: Map<Instance, Scope> = new Map();
  readonly constraints: Map<string, Constraint> = new Map();
  readonly works: IdTable<Work> = new IdTable();
  readonly queue: StartQueue = new StartQueue(this);
  readonly loopGuard: LoopGuard = new LoopGuard(this);
  /** Callers come after the constraints of their priority. */
  readonly callersRank: Rank = { priority: 0, order: 2 ** 53, after: NOTHING, line: undefined };
  /** How many calls of an async `when` have yet to take effect. */
  openConditions = 0;
  /** While `reset()` puts the facts back, no constraint is evaluated. */
  isResetting = false;
  /** Made when a status is first asked for. */
  statuses: Statuses | undefined;
  /** Set by `withChecks`. */
  warnings: Warnings | undefined;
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
    this.hooks = runtime.hooks;
    this.scheduler.addStep(this);
    setReviewer(reviewIfDue, hasChangesToReview);
  }

  get hasWork(): boolean {
    return this.queue.lines.length > 0 || !!this.statuses;
  }

  act(cascade: Cascade): void {
    if (this.scheduler.hasInput) this.loopGuard.starts = undefined;
    this.queue.start(cascade);
  }

  publish(): void {
    this.statuses?.publish();
  }

  scopeOf(instance: Instance): Scope {
    if (!this.scopes.has(instance)) this.scopes.set(instance, new Scope(this, instance));
    return this.scopes.get(instance)!;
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

  /** C9: `persistencePlugin` calls this. */
  keepRunKeys(storage: RunKeyStorage): RunKeys {
    return keepRunKeys(this, storage);
  }

  onModulesAdded(instances: readonly Instance[]): void {
    const ordered: Constraint[] = [];
    for (const instance of instances) {
      const scope = this.scopeOf(instance);
      for (const [name, spec] of Object.entries(instance.module.constraints ?? {})) {
        const id = scope.prefix + name;
        const constraint = typeof spec === "function"
          ? (spec as ConstraintMaker)(scope, id)
          : new Constraint(scope, id, spec);
        this.constraints.set(id, constraint);
        scope.constraints.push(constraint);
        if (constraint.after.length > 0) ordered.push(constraint);
      }
      if (this.runtime.options.errorBoundary?.onDerivationError) {
        scope.derivationResets = [...instance.derivationsByName.values()]
          .map((node) => addRecovery(this, node));
      }
    }
    if (ordered.length > 0) checkAfter(ordered);
  }

  onModulesReady(instances: readonly Instance[]): void {
    if (!this.runtime.isActive) return;
    for (const instance of instances) {
      for (const constraint of this.scopeOf(instance).constraints) constraint.retry();
    }
  }

  onModuleRemoved(instance: Instance): void {
    review();
    removeScope(this.scopeOf(instance));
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
    destroyAll(this);
  }

  onResetStart(): void {
    resetAll(this);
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

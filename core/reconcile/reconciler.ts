import { addRecovery } from "./derivation_recovery.ts";
import { checkAfter } from "./wanting/check_after.ts";
import type { Cancel, Clock } from "../timer.ts";
import { type Hooks, Instance, type Runtime } from "../store/mod.ts";
import { hasChangesToReview, reviewIfDue } from "./changes/review.ts";
import { type Cascade, type PassStep, type Scheduler, schedulerOf } from "../scheduler/mod.ts";
import { Resolver } from "./resolver.ts";
import { asSomeoneElse, reactions, review, setReviewer } from "../graph/mod.ts";
import type { TaskHost, TaskRunner, TaskSpec } from "../task/mod.ts";
import type { Requirement } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { NOTHING } from "./bag.ts";
import { Scope } from "./scope.ts";
import { Starter } from "./starting/starter.ts";
import { Statuses } from "./status/statuses.ts";
import { Table } from "./table.ts";
import { Caller, type CallOptions } from "./wanting/caller.ts";
import { Constraint, type ConstraintMaker } from "./wanting/constraint.ts";
import type { Rank } from "./wanting/emitter.ts";
import type { Requester, Runner, Work } from "./wanting/work.ts";

/** One store's constraints and requirements. It joins the folders beside it. */
export class Reconciler implements PassStep, TaskHost {
  /** Runs start after the effects of the same pass. */
  readonly order = 1;
  readonly runtime: Runtime;
  readonly scheduler: Scheduler;
  readonly clock: Clock;
  readonly hooks: Hooks;
  readonly scopes: Map<Instance, Scope> = new Map();
  readonly constraints: Map<string, Constraint> = new Map();
  readonly works = new Table(idOf);
  readonly starter: Starter = new Starter(this);
  /** Set only by `gateStarts`. */
  mayStart: ((work: Work) => boolean) | undefined;
  /** In a durable system, stores what is final. */
  onCommit: ((works: readonly Work[]) => Promise<void>) | undefined;
  /** In a durable system, holds a retry back until it is stored that one is in flight. */
  onRetry: ((proceed: () => void, resolverId: string) => void) | undefined;
  /** How many async conditions have yet to answer. */
  openConditions = 0;
  /** Callers come after the constraints of their priority. */
  readonly #callersRank: Rank = { priority: 0, order: 2 ** 53, after: NOTHING, line: undefined };
  #statuses: Statuses | undefined;
  #standalone: Instance | undefined;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
    this.scheduler = schedulerOf(runtime);
    this.clock = runtime.clock;
    this.hooks = runtime.hooks;
    this.scheduler.addStep(this);
    setReviewer(reviewIfDue, hasChangesToReview);
  }

  /** They cost nothing until someone asks. */
  get statuses(): Statuses {
    return this.#statuses ??= new Statuses(this);
  }

  submit(work: Work, debounce: number | undefined): void {
    this.starter.submit(work, debounce);
  }

  offer(work: Work, requester: Requester): void {
    this.starter.offer(work, requester);
  }

  count(work: Work, delta: 1 | -1): void {
    this.#statuses?.count(work, delta);
  }

  noteStale(): void {
    this.scheduler.scheduleForInput();
    this.#statuses?.noteStale();
  }

  /** What is kept for a module. */
  scopeOf(instance: Instance): Scope {
    if (!this.scopes.has(instance)) this.scopes.set(instance, new Scope(instance));
    return this.scopes.get(instance)!;
  }

  /** Runs a query's loads or a mutation's calls as requirements that bear its name. */
  createTaskRunner(instance: Instance | undefined, name: string, spec: TaskSpec): TaskRunner {
    const scope = this.scopeOf(instance ?? this.#standaloneInstance());
    // It goes first, since those requirements are for no other resolver.
    scope.resolvers.unshift(new Resolver(scope, name, { ...spec, requirement: name }));
    return (payload, onEnd, takesError, onRetry) =>
      this.want(scope, Object.assign({ type: name }, payload), {
        name,
        onEnd,
        takesError,
        onRetry,
      });
  }

  /** The pass that follows starts the task, and knows whether the app's own code asked for it. */
  expectTask(): void {
    this.scheduler.scheduleForInput();
  }

  onModulesAdded(instances: readonly Instance[]): void {
    const added: Constraint[] = [];
    for (const instance of instances) {
      const scope = this.scopeOf(instance);
      for (const [name, spec] of Object.entries(instance.module.constraints ?? {})) {
        const id = scope.prefix + name;
        const constraint = typeof spec === "function"
          ? (spec as ConstraintMaker)(this, scope, id)
          : new Constraint(this, scope, id, spec);
        this.constraints.set(id, constraint);
        scope.constraints.push(constraint);
        added.push(constraint);
      }
      if (this.runtime.options.errorBoundary?.onDerivationError) {
        for (const node of instance.derivationsByName.values()) addRecovery(this, node);
      }
    }
    checkAfter(added);
  }

  onModulesReady(instances: readonly Instance[]): void {
    if (!this.runtime.isActive) return;
    for (const instance of instances) {
      for (const constraint of this.scopeOf(instance).constraints) constraint.retry();
    }
  }

  /** A module's `"never"` runs may finish after it has gone. */
  onModuleRemoved(instance: Instance): void {
    review();
    this.#remove(this.scopeOf(instance), true);
    this.starter.pacer.forget();
    this.scheduler.schedule();
  }

  onDestroy(): void {
    review();
    for (const scope of [...this.scopes.values()]) this.#remove(scope, false);
    // These are of modules that had gone before.
    this.cancelRuns(() => true);
    this.starter.pacer.forget();
    this.scheduler.schedule();
  }

  describeBusy(): string[] {
    return [
      ...this.works.values().filter((work) => work.isBusy)
        .map((work) => `${work.id} (${work.resolver!.id}, ${work.state})`),
      ...[...this.constraints.values()].filter((c) => c.isAsking).map((c) => c.id),
    ];
  }

  /** Wants a requirement for one run, with no constraint. Gives the way to withdraw it. */
  want(scope: Scope, requirement: Requirement, options: CallOptions): Cancel {
    if (scope.isRemoved) throw goneError(scope);
    const caller = new Caller(this, scope, this.#callersRank, scope.callers, options);
    caller.want(requirement);
    return () => caller.withdraw();
  }

  /** Runs again those of the requirements that are parked. */
  retry(works: () => Iterable<Work>): void {
    asSomeoneElse(() => {
      review();
      this.scheduler.scheduleForInput();
      // From an error handler it is one more round of a loop, and may be slowed like any other.
      if (reactions === 0) this.starter.pacer.forget();
      const cause = reactions === 0 ? "asked" : "reaction";
      for (const work of works()) {
        if (work.parkedOn || work.state === "paced" && reactions === 0) work.enqueue(cause, false);
      }
      this.#statuses?.noteStale();
    });
  }

  onActivate(): void {
    for (const constraint of this.#members()) constraint.retry();
    for (const work of this.works.values()) if (work.state === "idle") work.enqueue();
  }

  /** Stops everything but the runs that have claimed their work or must never be cancelled. */
  onDeactivate(): void {
    this.starter.pause();
    for (const work of this.works.values()) if (work.isWaiting) work.moveTo("idle");
    for (const { run } of this.works.values()) run?.stop();
    review();
    for (const constraint of this.#members()) constraint.pause();
  }

  cancelRuns(which: (run: Runner) => boolean, works: Iterable<Work> = this.works.values()): void {
    review();
    for (const { run } of works) if (run && which(run)) run.doom();
    review();
  }

  /** After time travel, parks what has not started, and keeps what runs on from running again. */
  parkWaiting(): void {
    review();
    if (this.runtime.isActive) {
      for (const constraint of this.#members()) {
        constraint.parkWaiting();
      }
    }
  }

  get hasWork(): boolean {
    return this.starter.isWaiting || !!this.#statuses;
  }

  act(cascade: Cascade): void {
    if (this.scheduler.hasInput) this.starter.pacer.hearNews();
    this.starter.drain(cascade);
  }

  publish(): void {
    this.#statuses?.publish();
  }

  /** The module of the tasks that have none: a store's only one, or else an empty one. */
  #standaloneInstance(): Instance {
    const { runtime } = this;
    this.#standalone ??= runtime.instances.get("") ??
      new Instance(runtime, "", { name: "", schema: { facts: {} } });
    return this.#standalone;
  }

  #members(constraints: Iterable<Constraint> = this.constraints.values()): Constraint[] {
    return [...constraints].flatMap((constraint) => constraint.members());
  }

  #remove(scope: Scope, sparesNever: boolean): void {
    const members = this.#members(scope.constraints);
    const callers = [...scope.callers];
    const works = [...members, ...callers].flatMap((requester) => requester.works.items);
    this.scopes.delete(scope.instance);
    scope.isRemoved = true;
    for (const { id } of scope.constraints) this.constraints.delete(id);
    for (const constraint of members) constraint.remove();
    for (const caller of callers) caller.remove(goneError(scope));
    this.cancelRuns((run) => run.isUndoable || !sparesNever, works);
    for (const constraint of members) constraint.abandonQuestions();
    for (const work of works) work.run ? work.outliveModule() : work.drop(false);
  }
}

function idOf(work: Work): string {
  return work.id;
}

function goneError({ prefix }: Scope): SetpointError {
  return new SetpointError(
    "DESTROYED",
    `Cannot run a requirement: ${
      prefix ? `module "${prefix.slice(0, -1)}"` : "the system"
    } is gone.`,
  );
}

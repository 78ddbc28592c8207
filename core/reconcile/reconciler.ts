import type { Requirement } from "../contract/requirement.ts";
import { SetpointError } from "../error.ts";
import { NOTHING } from "./bag.ts";
import { reactions, review } from "./changes/review.ts";
import { asSomeoneElse } from "./changes/write.ts";
import type { Effect, EffectHost } from "./effects/effect.ts";
import type { Cascade } from "./passes/cascade.ts";
import { Scheduler } from "./passes/scheduler.ts";
import type { Scope } from "./scope.ts";
import { Starter, type StarterHost } from "./starting/starter.ts";
import { Statuses } from "./status/statuses.ts";
import { Table } from "./table.ts";
import type { Cancel } from "./timer.ts";
import { Caller, type CallOptions } from "./wanting/caller.ts";
import type { Constraint, ConstraintHost } from "./wanting/constraint.ts";
import type { Rank } from "./wanting/emitter.ts";
import type { Runner, Wanter, Work } from "./wanting/work.ts";

/** What one module has brought. */
export interface Parts {
  readonly constraints: readonly Constraint[];
  readonly effects: readonly Effect[];
}

/** One system's constraints, effects and requirements. It joins the folders beside it. */
export class Reconciler extends Scheduler implements ConstraintHost, StarterHost, EffectHost {
  readonly constraints = new Map<string, Constraint>();
  readonly effects = new Map<string, Effect>();
  readonly works = new Table(idOf);
  readonly starter: Starter = new Starter(this);
  /** Set only by `gateStarts`. */
  mayStart: ((work: Work) => boolean) | undefined;
  onCommit: StarterHost["onCommit"];
  onRetry: StarterHost["onRetry"];
  /** Called near the end of each pass. */
  afterPass: (() => void) | undefined;
  readonly #modules = new Map<Scope, Parts & { callers?: Set<Caller> }>();
  /** Callers come after the constraints of their priority. */
  readonly #callersRank: Rank = { priority: 0, order: 2 ** 53, after: NOTHING, line: undefined };
  #dueEffects: Effect[] = [];
  #statuses: Statuses | undefined;

  /** They cost nothing until someone asks. */
  get statuses(): Statuses {
    return this.#statuses ??= new Statuses(this);
  }

  submit(work: Work, debounce: number | undefined): void {
    this.starter.submit(work, debounce);
  }

  offer(work: Work, emitter: Wanter): void {
    this.starter.offer(work, emitter);
  }

  count(work: Work, delta: 1 | -1): void {
    this.#statuses?.count(work, delta);
  }

  noteStale(): void {
    this.stir();
    this.#statuses?.noteStale();
  }

  noteDue(effect: Effect): void {
    this.#dueEffects.push(effect);
  }

  /** Takes in a module's parts. They begin at `activate`, or at their `retry`. */
  add(scope: Scope, { constraints, effects }: Parts): void {
    this.#modules.set(scope, { constraints, effects });
    for (const constraint of constraints) this.constraints.set(constraint.id, constraint);
    for (const effect of effects) this.effects.set(effect.id, effect);
  }

  /** Wants a requirement for one run, with no constraint. Gives the way to withdraw it. */
  want(scope: Scope, requirement: Requirement, options: CallOptions): Cancel {
    const parts = this.#modules.get(scope);
    if (!parts) throw goneError(scope);
    const caller = new Caller(this, scope, this.#callersRank, parts.callers ??= new Set(), options);
    caller.want(requirement);
    return () => caller.withdraw();
  }

  /** Runs again those of the requirements that are parked. */
  retry(works: () => Iterable<Work>): void {
    asSomeoneElse(() => {
      review();
      this.stir();
      // From an error handler it is one more round of a loop, and may be slowed like any other.
      if (reactions === 0) this.starter.pacer.forget();
      const cause = reactions === 0 ? "asked" : "reaction";
      for (const work of works()) {
        if (work.parkedOn || work.state === "paced" && reactions === 0) work.enqueue(cause, false);
      }
      this.#statuses?.noteStale();
    });
  }

  /** Begins or resumes. Call it, and the next four, inside `asSomeoneElse`. */
  activate(): void {
    this.resume();
    for (const constraint of this.#members()) constraint.retry();
    for (const effect of this.effects.values()) effect.retry();
    for (const work of this.works.values()) if (work.state === "idle") work.enqueue();
  }

  /** Stops everything but the runs that have claimed their work or must never be cancelled. */
  deactivate(): void {
    review();
    this.pause();
    this.starter.pause();
    for (const work of this.works.values()) if (work.isWaiting) work.moveTo("idle");
    for (const { run } of this.works.values()) run?.stop();
    review();
    for (const constraint of this.#members()) constraint.pause();
    for (const effect of this.effects.values()) effect.pause();
  }

  cancelRuns(which: (run: Runner) => boolean, works: Iterable<Work> = this.works.values()): void {
    review();
    for (const { run } of works) if (run && which(run)) run.doom();
    review();
  }

  /** After time travel, parks what has not started, and keeps what runs on from running again. */
  parkWaiting(): void {
    review();
    if (this.active) { for (const constraint of this.#members()) constraint.parkWaiting(); }
  }

  /** Takes away for good the parts of one module, whose `"never"` runs may finish, or of all. */
  remove(scope?: Scope): void {
    review();
    for (const each of scope ? [scope] : [...this.#modules.keys()]) this.#remove(each, !!scope);
    // These are of modules that had gone before.
    if (!scope) this.cancelRuns(() => true);
    this.starter.pacer.forget();
    this.schedule();
  }

  protected override get hasWork(): boolean {
    return this.starter.isWaiting || !!(this.#statuses ?? this.afterPass);
  }

  protected override act(cascade: Cascade): void {
    // Effects come first, so that they see a state before a resolver moves on from it.
    if (this.#dueEffects.length > 0) {
      const effects = this.#dueEffects.sort((a, b) => a.order - b.order);
      this.#dueEffects = [];
      for (const effect of effects) effect.runIfStale();
    }
    if (this.isStirred) this.starter.pacer.hearNews();
    this.starter.drain(cascade);
  }

  protected override publish(): void {
    this.#statuses?.publish();
    this.afterPass?.();
  }

  #members(constraints: Iterable<Constraint> = this.constraints.values()): Constraint[] {
    return [...constraints].flatMap((constraint) => constraint.members());
  }

  #remove(scope: Scope, sparesNever: boolean): void {
    const parts = this.#modules.get(scope);
    if (!parts) return;
    const members = this.#members(parts.constraints);
    const callers = [...parts.callers ?? NOTHING];
    const works = [...members, ...callers].flatMap((emitter) => emitter.works.items);
    this.#modules.delete(scope);
    for (const { id } of parts.constraints) this.constraints.delete(id);
    for (const constraint of members) constraint.remove();
    for (const caller of callers) caller.remove(goneError(scope));
    for (const effect of parts.effects) {
      this.effects.delete(effect.id);
      effect.setEnabled(false);
    }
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

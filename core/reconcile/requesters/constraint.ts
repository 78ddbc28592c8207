import {
  batchAsApp,
  catchRejection,
  isStale,
  isThenable,
  type Node,
  peek,
  release,
  suspend,
  track,
  watcher,
  type Writer,
} from "../../graph/mod.ts";
import type { ConstraintSpec } from "../../module/mod.ts";
import { recover, type Recoverable } from "../../scheduler/mod.ts";
import { dependencyOf, qualify, type Runtime } from "../../store/mod.ts";
import type { Cancel } from "../../timer.ts";
import { staleConstraints } from "../changes/agendas.ts";
import { NOTHING } from "../containers/bag.ts";
import { setWanted } from "../requirements/demand.ts";
import type { Scope } from "../scope.ts";
import { Line } from "../starting/line.ts";
import { awaitWhen, queueResult } from "./async_when.ts";
import { isOpen } from "./condition_queue.ts";
import { callRequire, setRequired, type Verdict } from "./evaluation.ts";
import type { Identified } from "./identity.ts";
import { Requester } from "./requester.ts";

let lineCount = 0;

/** The line that a definition asks for. */
export function lineFor(scope: Scope, spec: ConstraintSpec): Line {
  const after = spec.after?.map((other) => qualify(scope.instance, other)) ?? NOTHING;
  return new Line(spec.priority ?? 0, lineCount++, after);
}

/** What `each` gives in place of a definition, so that its code is in no other bundle. */
export type ConstraintMaker = (scope: Scope, id: string) => Constraint;

/** Keeps the requirements that one constraint wants in step with its inputs. */
export class Constraint extends Requester<ConstraintSpec> implements Recoverable {
  override readonly node: Node = watcher(this.id, wakeOwner, this);
  /** `hasPassed` finds the store here, through the node that is reading. */
  readonly runtime: Runtime = this.reconciler.runtime;
  /** What `when` last said. */
  holds = false;
  enabled = true;
  isRemoved = false;
  recoveries = 0;
  cancelRecovery: Cancel | undefined;
  /** Whether the results of an async `when` are taking effect just now. */
  declare isApplying?: boolean;
  readonly #deps: readonly Node[];
  /** An evaluation that has been made and not yet reviewed. */
  #pending: Verdict | PromiseLike<unknown> | undefined;

  constructor(scope: Scope, id: string, spec: ConstraintSpec, line: Line = lineFor(scope, spec)) {
    super(scope, id, spec, line);
    this.#deps = spec.deps?.map((dep) => dependencyOf(scope.instance, dep)) ?? NOTHING;
  }

  /** The ids of the constraints that this one waits for. */
  get after(): readonly string[] {
    return this.line.after;
  }

  /** Whether `when` holds: for an `each`, that of any item. */
  get active(): boolean {
    return this.holds;
  }

  /** Whether the constraint holds back what comes `after` it. */
  get isBusy(): boolean {
    return this.busy + this.openConditions > 0;
  }

  /** Whether the constraint follows its inputs. A stopped store does, for a run that it lets finish. */
  protected get isActive(): boolean {
    return !this.isRemoved && !this.reconciler.isResetting &&
      (this.runtime.isActive || this.busy > 0);
  }

  /** This constraint and, for an `each`, its items. */
  members(): Constraint[] {
    return [this];
  }

  /** Counts a call of an async `when` that is made, or takes effect. */
  countConditions(delta: number): void {
    this.openConditions += delta;
    this.reconciler.openConditions += delta;
    this.runtime.busy += delta;
  }

  /** Has the constraint evaluated again, whether or not its inputs have changed. */
  retry(): void {
    batchAsApp(() => this.invalidate());
  }

  /** As `retry`, in the name of whoever is writing. */
  invalidate(): void {
    suspend(this.node);
    this.wake();
  }

  /** Has the next review look at the constraint, whose inputs may have changed. */
  wake(): void {
    if (!this.isActive) return;
    const { scheduler, statuses } = this.reconciler;
    staleConstraints.push(this);
    scheduler.scheduleForInput();
    statuses?.invalidate();
  }

  override setEnabled(enabled: boolean): void {
    if (this.enabled === enabled) return;
    batchAsApp(() => {
      this.enabled = enabled;
      this.invalidate();
    });
  }

  /** Stops following the inputs, and withdraws every requirement. */
  clear(): void {
    for (const work of this.required) setWanted(work, this, false);
    this.required = NOTHING;
    this.holds = false;
    this.#pending = undefined;
    this.cancelRecovery?.();
    release(this.node);
  }

  /** Ends the constraint for good. */
  remove(): void {
    this.isRemoved = true;
    this.enabled = false;
    this.clear();
  }

  /** C8: what the constraint will want after the next review, if it can tell. That changes nothing. */
  preview(): readonly Identified[] | undefined {
    if (!this.isActive || this.conditions) return;
    const verdict = this.#evaluateIfStale();
    if (verdict === undefined) return this.required;
    if (!isThenable(verdict)) return Array.isArray(verdict) ? verdict : NOTHING;
    // If another change comes before the review, nothing else will wait for this promise.
    catchRejection(verdict, () => {});
  }

  /** Evaluates the constraint if its inputs have changed, and acts on the result. */
  review(by: Writer): void {
    const verdict = this.isActive ? this.#evaluateIfStale() : undefined;
    this.#pending = undefined;
    if (verdict === undefined) return;
    this.cancelRecovery?.();
    if (isThenable(verdict)) awaitWhen(this, by, verdict);
    else if (isOpen(this)) queueResult(this, by, verdict);
    else this.conclude(verdict);
  }

  /** Acts on a verdict. For an async `when`, `asOf` is the earlier review that asked it. */
  conclude(verdict: Verdict, asOf?: number): void {
    const { hooks } = this.runtime;
    if (verdict && "error" in verdict) {
      setRequired(this, null, asOf);
      hooks.onConstraintError?.(this.id, verdict.error);
      recover(this.runtime, "constraint", this.label, verdict.error, [this]);
    } else {
      this.recoveries = 0;
      setRequired(this, verdict, asOf);
      if (this.enabled) hooks.onConstraintEvaluate?.(this.id, this.active);
    }
  }

  /** Calls the user's `when`, with its reads tracked. */
  protected when(): unknown {
    if (!this.enabled) return false;
    const { view, derive } = this.scope.instance;
    for (const dep of this.#deps) peek(dep);
    return this.spec.when(view, derive);
  }

  #evaluateIfStale(): Verdict | PromiseLike<unknown> | undefined {
    if (isStale(this.node)) {
      this.runtime.hooks.onConstraintStart?.(this.id);
      try {
        this.#pending = track(this.node, this.#evaluate, true);
      } catch (error) {
        this.#pending = { error };
      }
    }
    return this.#pending;
  }

  readonly #evaluate = (): Verdict | PromiseLike<unknown> => {
    const holds = this.when();
    if (isThenable(holds)) return holds;
    return holds ? callRequire(this) : null;
  };
}

/** All constraints of a list, with the items of each `each`. */
export function membersOf(constraints: Iterable<Constraint>): Constraint[] {
  const members: Constraint[] = [];
  for (const constraint of constraints) {
    for (const member of constraint.members()) members.push(member);
  }
  return members;
}

function wakeOwner(this: Node): void {
  (this.owner as Constraint).wake();
}

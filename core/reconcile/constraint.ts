import { type Fact, factsAmong } from "../graph/fact.ts";
import { isThenable } from "../graph/listener.ts";
import { isStale, type Node, peek, sourcesOf, suspend, track, watcher } from "../graph/node.ts";
import type { Recoverable } from "./boundary.ts";
import { Footprint } from "./footprint.ts";
import { type Identified, identify } from "./identity.ts";
import type { Lane } from "./queue.ts";
import type { Reconciler } from "./reconciler.ts";
import type { Resolver } from "./resolver.ts";
import { actAs, review, staleConstraints, type Writer } from "./changes/review.ts";
import type { Scope } from "./scope.ts";
import type { ConstraintSpec } from "./spec.ts";
import { after, type Cancel, timeoutError } from "./timer.ts";
import { Work } from "./work.ts";
import { asSomeoneElse } from "./changes/write.ts";

/** An async `when` that has not answered yet. */
interface Question {
  /** Whose change is being asked about: the answer is put down to them. */
  by: Writer;
  cancelTimeout: Cancel;
  /** Whether time travel asked it, in which case the answer starts nothing. */
  parks?: boolean;
}

const NOTHING: never[] = [];
let created = 0;
let evaluations = 0;

/** Keeps the set of requirements that one constraint emits in step with its inputs. */
export class Constraint implements Recoverable {
  readonly reconciler: Reconciler;
  readonly scope: Scope;
  readonly id: string;
  readonly spec: ConstraintSpec;
  readonly priority: number;
  readonly order: number = created++;
  /** The ids of the constraints that it waits for. */
  readonly after: string[];
  readonly node: Node;
  readonly party: readonly Constraint[] = [this];
  /** Where its requirements wait to start: one lane for each resolver that can be full. */
  lanes: Map<Resolver | undefined, Lane> | undefined;
  /** What it emits now. One that `require` listed twice is here twice. */
  emitted: Work[] = NOTHING;
  /** How much of its work is waiting or running. */
  busy = 0;
  /** What `when` last said. */
  active = false;
  enabled = true;
  recoveries = 0;
  cancelRecovery: Cancel | undefined;
  readonly #deps: Node[];
  #question: Question | undefined;

  constructor(reconciler: Reconciler, scope: Scope, name: string, spec: ConstraintSpec) {
    this.reconciler = reconciler;
    this.scope = scope;
    this.id = scope.prefix + name;
    this.spec = spec;
    this.priority = spec.priority ?? 0;
    this.node = watcher(this.id, () => this.#wake(), this);
    this.#deps = spec.deps?.map((dep) => scope.dependency(dep)) ?? NOTHING;
    this.after = spec.after?.map((other) => scope.qualify(other)) ?? NOTHING;
  }

  /** The facts that `when`, `require` and `bind` read, also through derivations. */
  get inputs(): Fact[] {
    return factsAmong(sourcesOf(this.node));
  }

  /** The id of the constraint that keeps this one's work from starting, if any does. */
  get heldBy(): string | undefined {
    if (this.#question) return this.id;
    if (this.after === NOTHING) return undefined;
    return this.after.find((id) => {
      const other = this.reconciler.constraints.get(id);
      return other && (other.busy > 0 || other.#question);
    });
  }

  /** Has it evaluated again, whether or not its inputs changed. */
  retry(): void {
    asSomeoneElse(() => {
      suspend(this.node);
      this.#wake();
    });
  }

  setEnabled(enabled: boolean): void {
    if (this.enabled === enabled) return;
    this.enabled = enabled;
    this.retry();
  }

  /** Ends its timers. What it emits stays wanted. */
  pause(): void {
    this.#forgetQuestion();
    this.cancelRecovery?.();
  }

  /** After time travel, parks what has not started, and keeps what runs on from running again. */
  parkWaiting(): void {
    if (this.#question) this.#question.parks = true;
    let footprint: Footprint | undefined;
    for (const work of this.emitted) {
      if (work.isWaiting) work.park(footprint ??= new Footprint(this.reconciler, this.party));
      if (!work.run) continue;
      work.run.footprint.touched = false;
      work.renewedBy &&= "history";
    }
    this.reconciler.schedule();
  }

  review(by: Writer): void {
    if (!this.#isFollowing || !isStale(this.node)) return;
    const earlier = this.#question;
    this.#forgetQuestion();
    this.cancelRecovery?.();
    this.reconciler.hooks.onConstraintStart?.(this.id);
    try {
      const outcome = track(this.node, this.#evaluate, true);
      if (isThenable(outcome)) this.#ask(outcome, earlier && earlier.by !== by ? undefined : by);
      else this.#conclude(outcome);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** A stopped system still follows the constraint of a run that it lets finish. */
  get #isFollowing(): boolean {
    return this.reconciler.active || this.busy > 0;
  }

  #wake(): void {
    if (!this.#isFollowing) return;
    staleConstraints.push(this);
    this.reconciler.schedule();
  }

  readonly #evaluate = (): Identified[] | undefined | PromiseLike<unknown> => {
    if (!this.enabled) return;
    for (const dep of this.#deps) peek(dep);
    const holds = this.spec.when(this.scope.view, this.scope.derive);
    return isThenable(holds) ? holds : holds ? this.#require() : undefined;
  };

  #require(): Identified[] {
    const { spec, scope } = this;
    const required = typeof spec.require === "function"
      ? spec.require(scope.view, scope.derive)
      : spec.require;
    const bound = spec.bind?.(scope.view);
    if (!Array.isArray(required)) return required ? [identify(scope, required, bound)] : NOTHING;
    return required.filter(Boolean).map((one) => identify(scope, one, bound));
  }

  #ask(answer: PromiseLike<unknown>, by: Writer): void {
    const { reconciler, spec: { timeout = 5000 } } = this;
    const hear = (act: () => void) =>
      asSomeoneElse(() => {
        // A change that is not reviewed yet may have made this answer an outdated one.
        review();
        if (this.#question !== question) return;
        this.#forgetQuestion();
        actAs(by);
        try {
          act();
        } catch (error) {
          this.#fail(error);
        }
        review();
        if (question.parks) this.parkWaiting();
        reconciler.schedule();
      });
    const question: Question = this.#question = {
      by,
      cancelTimeout: after(
        reconciler.clock,
        timeout,
        () => hear(() => this.#fail(timeoutError(`Constraint "${this.id}"`, timeout))),
      ),
    };
    reconciler.busy++;
    answer.then(
      (holds) =>
        hear(() =>
          this.#conclude(holds ? track(this.node, () => this.#require(), true, true) : undefined)
        ),
      (error) => hear(() => this.#fail(error)),
    );
  }

  #forgetQuestion(): void {
    if (!this.#question) return;
    this.#question.cancelTimeout();
    this.#question = undefined;
    this.reconciler.busy--;
  }

  #conclude(required: Identified[] | undefined): void {
    this.recoveries = 0;
    this.#emit(required);
    if (this.enabled) this.reconciler.hooks.onConstraintEvaluate?.(this.id, this.active);
  }

  #fail(error: unknown): void {
    this.#emit(undefined);
    this.reconciler.hooks.onConstraintError?.(this.id, error);
    this.reconciler.boundary.handle("constraint", this.id, error, [this]);
  }

  #emit(required: Identified[] | undefined): void {
    const before = this.emitted;
    const mark = ++evaluations;
    this.active = required !== undefined;
    this.emitted = required === undefined
      ? NOTHING
      : required.map((each) => this.#want(each, mark));
    for (const work of before) if (work.mark !== mark) work.setEmitter(this, false);
  }

  #want(identified: Identified, mark: number): Work {
    const work = this.reconciler.works.get(identified.id) ?? new Work(this, identified);
    // Under a resolver's `key`, one identity can come with a newer payload.
    if (work.mark !== mark && work.requirement.type === identified.requirement.type) {
      work.requirement = identified.requirement;
    }
    work.mark = mark;
    work.setEmitter(this, true);
    return work;
  }
}

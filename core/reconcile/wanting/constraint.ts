import { dependencyOf, qualify, type Runtime } from "../../store/mod.ts";
import { recover, type Recoverable } from "../../scheduler/mod.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Requirement } from "../../contract/mod.ts";
import {
  asSomeoneElse,
  catchRejection,
  type Fact,
  factsAmong,
  isStale,
  isThenable,
  type Node,
  peek,
  release,
  sourcesOf,
  suspend,
  track,
  watcher,
  type Writer,
} from "../../graph/mod.ts";
import { Bag, NOTHING } from "../bag.ts";
import { Footprint } from "../changes/footprint.ts";
import { staleConstraints } from "../changes/review.ts";
import type { Scope } from "../scope.ts";
import type { ConstraintSpec } from "../../module/mod.ts";
import type { Cancel } from "../../timer.ts";
import type { Outcome } from "../../task/mod.ts";
import type { Rank } from "./emitter.ts";
import { type Identified, identify, identifyAll } from "./identity.ts";
import { type Asker, type Conclusion, Questions } from "./questions.ts";
import { type Requester, Work } from "./work.ts";

/** What an evaluation found: that `when` does not hold, what is required, or an error. */
export type Verdict = null | readonly Identified[] | { error: unknown };

let ranks = 0;
let evaluations = 0;

/** The rank that a definition asks for. `order` is that of declaration. */
export function rankOf(scope: Scope, spec: ConstraintSpec, order: number = ranks++): Rank {
  const after = spec.after?.map((other) => qualify(scope.instance, other)) ?? NOTHING;
  return { priority: spec.priority ?? 0, order, after, line: undefined };
}

/** What `each` gives in place of a definition, so that its code is in no other bundle. */
export type ConstraintMaker = (host: Reconciler, scope: Scope, id: string) => Constraint;

/** Keeps the set of requirements that one constraint emits in step with its inputs. */
export class Constraint implements Requester, Recoverable, Asker {
  readonly reconciler: Reconciler;
  readonly scope: Scope;
  readonly id: string;
  readonly spec: ConstraintSpec;
  readonly rank: Rank;
  readonly node: Node;
  readonly party: readonly Requester[] = [this];
  readonly works: Bag<Work> = new Bag();
  emitted: readonly Work[] = NOTHING;
  readonly isCaller = false;
  place = 0;
  enabled = true;
  isRemoved = false;
  recoveries = 0;
  cancelRecovery: Cancel | undefined;
  /** How much of its work is waiting or running. */
  protected busy = 0;
  /** How many of its questions are open. */
  protected asking = 0;
  readonly #deps: readonly Node[];
  #isActive = false;
  #questions: Questions | undefined;
  /** An evaluation that was made ahead of its review. */
  #foreseen: Verdict | PromiseLike<unknown> | undefined;

  constructor(
    reconciler: Reconciler,
    scope: Scope,
    id: string,
    spec: ConstraintSpec,
    rank: Rank = rankOf(scope, spec),
  ) {
    this.reconciler = reconciler;
    this.scope = scope;
    this.id = id;
    this.spec = spec;
    this.rank = rank;
    this.node = watcher(id, wakeOwner, this);
    this.#deps = spec.deps?.map((dep) => dependencyOf(scope.instance, dep)) ?? NOTHING;
  }

  /** For `hasPassed`, which finds the store through the node that is reading. */
  get runtime(): Runtime {
    return this.reconciler.runtime;
  }

  /** T2: a time that it asked about has come. That is a change of an input, and wakes what is parked. */
  onTimeReached(): void {
    this.inTurn(() => this.emitted.forEach((work) => work.timeHasCome()));
  }

  get label(): string {
    return this.id;
  }

  /** The ids of the constraints that it waits for. */
  get after(): readonly string[] {
    return this.rank.after;
  }

  get priority(): number {
    return this.rank.priority;
  }

  /** What `when` last said. */
  get active(): boolean {
    return this.#isActive;
  }

  get inputs(): Fact[] {
    return factsAmong(sourcesOf(this.node));
  }

  get listing(): readonly Fact[] {
    return NOTHING;
  }

  get isAsking(): boolean {
    return this.asking > 0;
  }

  /** Whether it holds back what comes `after` it. */
  get isBusy(): boolean {
    return this.busy + this.asking > 0;
  }

  /** Itself and, for an `each`, its items. */
  members(): Constraint[] {
    return [this];
  }

  occupy(delta: number): void {
    this.busy += delta;
  }

  asks(delta: 1 | -1): void {
    this.asking += delta;
  }

  isAskingAbout(test: (by: Writer) => boolean): boolean {
    return !!this.#questions?.isAbout(test);
  }

  inTurn(fn: () => void): void {
    if (this.#questions) this.#questions.inTurn(fn);
    else fn();
  }

  /** Has it evaluated again, whether or not its inputs changed. */
  retry(): void {
    asSomeoneElse(() => this.invalidate());
  }

  /** The same, in the name of whoever is writing. */
  invalidate(): void {
    suspend(this.node);
    this.wake();
  }

  /** Its inputs may have changed. A stopped system still follows a run that it lets finish. */
  wake(): void {
    if (!this.isFollowing) return;
    staleConstraints.push(this);
    this.reconciler.noteStale();
  }

  setEnabled(enabled: boolean): void {
    if (this.enabled === enabled) return;
    asSomeoneElse(() => {
      this.enabled = enabled;
      this.invalidate();
    });
  }

  /** Ends its timers, but for questions that bear on work which has begun. What it emits stays. */
  pause(): void {
    const hasBegun = this.busy > 0 || this.emitted.some((work) => work.state !== "idle");
    if (!hasBegun) this.#questions?.abandon();
    this.cancelRecovery?.();
  }

  /** Ends it for good. */
  remove(): void {
    this.isRemoved = true;
    this.enabled = false;
    this.#foreseen = undefined;
    this.cancelRecovery?.();
    release(this.node);
    this.#emit(null);
  }

  /** Lets what waited for the answers of a removed constraint go on without them. */
  abandonQuestions(): void {
    this.#questions?.abandon();
  }

  /** After time travel, parks what has not started, and keeps what runs on from running again. */
  parkWaiting(): void {
    this.inTurn(() => {
      let footprint: Footprint | undefined;
      for (const work of this.emitted) {
        if (!work.isWaiting) work.forgive();
        else if (work.isCalled) continue;
        else work.park(footprint ??= new Footprint(this.reconciler, this.party).follow(this));
      }
      this.reconciler.scheduler.schedule();
    });
  }

  /** What it will emit at the next review, if it is stale and can tell. That changes nothing. */
  foresee(): readonly Identified[] | undefined {
    if (!this.isFollowing || this.#questions) return;
    const verdict = this.#refresh();
    if (isThenable(verdict)) return catchRejection(verdict, () => {}), undefined;
    return verdict === undefined ? this.emitted : Array.isArray(verdict) ? verdict : NOTHING;
  }

  review(by: Writer): void {
    const verdict = this.isFollowing ? this.#refresh() : undefined;
    this.#foreseen = undefined;
    if (verdict === undefined) return;
    this.cancelRecovery?.();
    if (isThenable(verdict)) this.#ask(by, verdict);
    else if (this.#questions?.isOpen) this.#questions.tell(by, this.#conclusion(verdict));
    else this.conclude(verdict);
  }

  protected get isFollowing(): boolean {
    return !this.isRemoved && (this.reconciler.runtime.isActive || this.busy > 0);
  }

  /** Asks `when`, with its reads tracked. */
  protected holds(): unknown {
    if (!this.enabled) return false;
    for (const dep of this.#deps) peek(dep);
    return this.spec.when(this.scope.instance.view, this.scope.instance.derive);
  }

  protected conclude(verdict: Verdict): void {
    const { hooks, runtime } = this.reconciler;
    if (isError(verdict)) {
      this.#emit(null);
      hooks.onConstraintError?.(this.id, verdict.error);
      return recover(runtime, "constraint", this.label, verdict.error, [this]);
    }
    this.recoveries = 0;
    this.#emit(verdict);
    if (this.enabled) hooks.onConstraintEvaluate?.(this.id, this.active);
  }

  /** Evaluates it if it is stale, and gives what has not been reviewed yet. */
  #refresh(): Verdict | PromiseLike<unknown> | undefined {
    if (!isStale(this.node)) return this.#foreseen;
    this.reconciler.hooks.onConstraintStart?.(this.id);
    try {
      return this.#foreseen = track(this.node, this.#evaluate, true);
    } catch (error) {
      return this.#foreseen = { error };
    }
  }

  readonly #evaluate = (): Verdict | PromiseLike<unknown> => {
    const holds = this.holds();
    return isThenable(holds) ? holds : holds ? this.#require() : null;
  };

  #require(): readonly Identified[] {
    const { spec, scope } = this;
    const required = typeof spec.require === "function"
      ? spec.require(scope.instance.view, scope.instance.derive)
      : spec.require;
    const bound = spec.bind?.(scope.instance.view);
    if (!Array.isArray(required)) {
      return required ? [identify(scope, bind(required, bound))] : NOTHING;
    }
    const list = bound ? required.map((one) => one && bind(one, bound)) : required;
    return identifyAll(scope, list, this.emitted);
  }

  /** Calls `require` apart from `when`, and follows what it reads as well. */
  #requireLater(): Verdict {
    try {
      return track(this.node, () => this.#require(), true, true);
    } catch (error) {
      return { error };
    }
  }

  #ask(by: Writer, answer: PromiseLike<unknown>): void {
    const questions = this.#questions ??= new Questions(this.reconciler, this);
    // By the time of the answer the facts may have moved on, so with work at stake `require` is
    // called now. What it leaves out is unwanted, whatever the answer.
    const early = this.emitted.length + this.busy > 0 && this.#requireLater();
    const guess = Array.isArray(early) ? early as readonly Identified[] : undefined;
    if (guess && this.#isActive && !questions.isOpen) {
      this.#emit(guess.filter(({ id }) => this.reconciler.works.get(id)?.isWantedBy(this)));
    }
    questions.ask(by, answer, this.spec.timeout ?? 5000, (outcome: Outcome, isLatest) => {
      if ("error" in outcome) return isLatest ? this.#conclusion(outcome) : undefined;
      if (isLatest) return this.#conclusion(outcome.value ? this.#requireLater() : null);
      const verdict = outcome.value ? guess : null;
      return verdict === undefined ? undefined : { act: () => this.#emit(verdict) };
    });
  }

  /** Earlier answers matter if one may show a claim, or that work which has begun was withdrawn. */
  #conclusion(verdict: Verdict): Conclusion {
    const { reconciler } = this;
    const hasBegun = ({ id }: Identified) => reconciler.works.get(id)?.isWaiting === false;
    return {
      isAfterOthers: [...this.works.items, ...this.emitted].some((work) => work.run) &&
          this.#questions!.isAbout(Boolean) ||
        Array.isArray(verdict) && verdict.some(hasBegun),
      act: () => {
        this.conclude(verdict);
        // They left the line while it was asking.
        for (const work of this.emitted) if (work.state === "queued") reconciler.offer(work, this);
      },
    };
  }

  #emit(required: readonly Identified[] | null): void {
    const before = this.emitted;
    const mark = ++evaluations;
    this.#isActive = required !== null;
    const emitted = required === null ? NOTHING : required.map((each) => this.#want(each, mark));
    this.emitted = emitted;
    // Those that have kept their order are passed without a look inside, which misses the cache.
    for (let i = 0, kept = 0; i < before.length; i++) {
      const work = before[i];
      if (kept < emitted.length && work === emitted[kept]) kept++;
      else if (work.mark !== mark) this.#withdraw(work);
    }
  }

  /** A stopped system does not know who else wants what is at rest, and leaves that to `start()`. */
  #withdraw(work: Work): void {
    const asOf = this.#questions?.asOf;
    const isUndecided = !this.reconciler.runtime.isActive && !this.isRemoved && asOf === undefined;
    if (isUndecided && work.state === "done") this.emitted = [...this.emitted, work];
    else work.setEmitter(this, false, asOf);
  }

  #want(identified: Identified, mark: number): Work {
    const { reconciler } = this;
    if (identified instanceof Work && identified.requesters === this.party) {
      return identified.mark = mark, identified;
    }
    const work = reconciler.works.get(identified.id) ?? new Work(reconciler, this, identified);
    if (work.mark !== mark) work.update(identified);
    work.mark = mark;
    work.setEmitter(this, true, this.#questions?.asOf);
    return work;
  }
}

function isError(verdict: Verdict): verdict is { error: unknown } {
  return verdict !== null && !Array.isArray(verdict);
}

function wakeOwner(this: Node): void {
  (this.owner as Constraint).wake();
}

function bind(requirement: Requirement, bound: object | undefined): Requirement {
  return bound ? { ...requirement, ...bound, type: requirement.type } : requirement;
}

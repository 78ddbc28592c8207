import type { SetpointError } from "../error.ts";
import {
  actAs,
  asReaction,
  endBatch,
  isReviewDue,
  reactions,
  review,
  startBatch,
} from "../graph/mod.ts";
import type { Extension, Runtime } from "../store/mod.ts";
import { after, afterAnyWait, type Cancel, realClock } from "../timer.ts";
import type { Alarm } from "./alarms.ts";
import { Cascade } from "./cascade.ts";

/** What one feature does in each pass. */
export interface PassStep {
  /** Whether a pass may have anything to do for this feature, though it has not asked for one. */
  readonly hasWork?: boolean;
  /** The body of a pass. */
  act?(cascade: Cascade): void;
  /** The end of a pass, when all its changes have been reviewed. */
  publish?(): void;
}

/** After this many passes, timers and I/O may be given a turn. */
const PASSES_PER_TURN = 1000;
/** How long a chain of cascades may keep timers and I/O waiting. */
const MAX_STARVED_MS = 200;

const resolved = /* @__PURE__ */ Promise.resolve();

/** The cascade of the pass under way. A store that this pass wakes takes part in it. */
let passing: Cascade | undefined;

/** A store's scheduler, if any feature has needed one. */
export function findScheduler(runtime: Runtime): Scheduler | undefined {
  return runtime.extensions.find((extension): extension is Scheduler => "inPass" in extension);
}

/** A store's scheduler, which is made if need be. */
export function schedulerOf(runtime: Runtime): Scheduler {
  return findScheduler(runtime) ?? new Scheduler(runtime);
}

/** How many passes are due or under way. */
export function passesDue(scheduler: Scheduler): number {
  return Number(scheduler.isScheduled) + Number(scheduler.inPass);
}

/** How many pieces of work other than passes are holding up `settle()`. */
export function workUnderWay(scheduler: Scheduler): number {
  return scheduler.runtime.busy - passesDue(scheduler);
}

/** Times one store's passes and waits. A pass comes a microtask after whatever asked for it. */
export class Scheduler implements Extension {
  declare readonly runtime: Runtime;
  readonly alarms: Set<Alarm> = new Set();
  /** Whether a pass has run while the store was active. */
  isReady = false;
  isScheduled = false;
  inPass = false;
  /** Whether the pass has reviewed the earlier changes, so that any new change is caused by the pass. */
  isActing = false;
  /** Whether the app has changed something since the last pass, other than as a reaction. */
  hasInput = false;
  /** Takes the errors of the `"throw"` strategy, in place of `settle()`. */
  onRaise: ((error: SetpointError) => void) | undefined;
  /** Effects go first in a pass, then the starting of runs, then history. */
  readonly steps: PassStep[] = [];
  #cascade: Cascade | undefined;
  #passes = 0;
  /** Since when timers and I/O are known to have had no turn, while `#cancelProbe` is set. */
  #starvedSince = 0;
  #cancelProbe: Cancel | undefined;
  #mustYield = false;
  #cancelYield: Cancel | undefined;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
    runtime.extensions.push(this);
  }

  /** Whether the first pass of a cascade has yet to end. */
  get isAtOutset(): boolean {
    return (this.#cascade?.passes ?? 0) <= (this.inPass ? 1 : 0);
  }

  /** Makes sure that a pass comes. */
  schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    this.runtime.busy++;
    this.#cascade ??= passing;
    if (this.#mustYield) this.#cancelYield = after(realClock, 0, this.#pass);
    else resolved.then(this.#pass);
  }

  /** As `schedule`, after a run has ended. Leaves out a pass that would do nothing and that nobody watches. */
  wrapUp(): void {
    const runtime = this.runtime;
    const { hooks, activity } = runtime;
    const isWatched = activity.subs ?? hooks.onReconcileStart ?? hooks.onReconcileEnd;
    if (isWatched || this.inPass || this.steps.some(hasWork) || isReviewDue()) {
      return this.schedule();
    }
    runtime.noteActivity();
    this.#finishIfSettled();
  }

  /** As `schedule`, for a change that counts as input unless the runtime itself led to it. */
  scheduleForInput(): void {
    if (reactions === 0) this.hasInput = true;
    this.schedule();
  }

  /** Calls `fn` after `ms`. A timer is a real wait, and so ends the cascade. */
  after(ms: number, fn: () => void): Cancel {
    return after(this.runtime.clock, ms, () => {
      this.#cascade?.reset();
      fn();
    });
  }

  /** Calls `fn` in a microtask, and holds up `settle()` until then. */
  defer(fn: () => void): void {
    this.runtime.busy++;
    resolved.then(() => {
      this.schedule();
      this.runtime.busy--;
      asReaction(fn);
    });
  }

  onActivate(): void {
    for (const alarm of this.alarms) alarm.cancel = alarm.set();
    this.scheduleForInput();
  }

  onDeactivate(): void {
    for (const alarm of this.alarms) alarm.cancel?.();
    this.#cascade?.stopProbe();
    this.#stopProbe();
    this.#mustYield = false;
    if (this.#cancelYield) {
      this.#cancelYield();
      this.#cancelYield = undefined;
      resolved.then(this.#pass);
    }
    this.schedule();
  }

  /** What a pass does about input, such as an effect's write to another store, is input too. */
  readonly #pass = (): void => this.hasInput ? this.#run() : asReaction(this.#run);

  readonly #run = (): void => {
    const runtime = this.runtime;
    const { isActive, hooks, clock } = runtime;
    this.#cascade ??= new Cascade();
    const cascade = this.#cascade;
    passing = cascade;
    this.#cancelYield = undefined;
    cascade.countPass(clock);
    this.#mustYield = cascade.passes % PASSES_PER_TURN === 0 || isActive && this.#isStarving();
    // That pause must not count as a real wait.
    if (this.#mustYield) cascade.stopProbe();
    this.inPass = true;
    runtime.busy++;
    if (isActive) hooks.onReconcileStart?.();
    // What this first review queues is dealt with below, and needs no pass of its own.
    startBatch();
    review();
    this.isScheduled = false;
    runtime.busy--;
    if (isReviewDue()) this.schedule();
    this.isActing = true;
    endBatch();

    for (const step of this.steps) step.act?.(cascade);

    startBatch();
    review();
    actAs(undefined);
    for (const step of this.steps) step.publish?.();
    this.isReady ||= isActive;
    this.inPass = false;
    this.isActing = false;
    runtime.busy--;
    runtime.noteActivity();
    if (isActive) hooks.onReconcileEnd?.();
    endBatch();
    this.hasInput = false;
    passing = undefined;
    this.#finishIfSettled();
  };

  /**
   * Notices a loop whose store settles in every round, so that no cascade sees it: one that goes
   * through another store's run, or through an effect or listener after its `await`. A program that
   * writes and awaits in a loop looks the same, so such a loop is only made to pause.
   */
  #isStarving(): boolean {
    this.#passes++;
    if (this.#passes % PASSES_PER_TURN !== 0) return false;
    if (this.#cancelProbe) return realClock.now() - this.#starvedSince > MAX_STARVED_MS;
    this.#starvedSince = realClock.now();
    this.#cancelProbe = afterAnyWait(this.runtime.clock, () => this.#stopProbe());
    return false;
  }

  #stopProbe(): void {
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
  }

  #finishIfSettled(): void {
    if (this.runtime.busy > 0) return;
    this.#cascade?.stopProbe();
    this.#cascade = undefined;
    this.runtime.resolveIfSettled();
  }
}

function hasWork(step: PassStep): unknown {
  return step.hasWork;
}

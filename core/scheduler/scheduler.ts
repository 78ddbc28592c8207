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
import { after, type Cancel, realClock } from "../timer.ts";
import { Cascade, Watchdog } from "./cascade.ts";

/** A timer that exists only while the store is active. */
export interface Alarm {
  /** When it is due, if it is for one moment. */
  at?: number;
  set(): Cancel;
  cancel?: Cancel;
}

/** What one feature does in each pass. */
export interface PassStep {
  /** Lower goes first: effects, then the starting of runs, then history. */
  readonly order: number;
  /** Whether a pass may have anything to do for it. */
  readonly hasWork: boolean;
  /** The body of a pass. */
  act?(cascade: Cascade): void;
  /** The end of a pass, when all its changes have been reviewed. */
  publish?(): void;
}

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

/** Times one store's passes and waits. A pass comes a microtask after whatever asked for it. */
export class Scheduler implements Extension {
  readonly alarms: Set<Alarm> = new Set();
  /** Whether a pass has run while the store was active. */
  isReady = false;
  inPass = false;
  /** Whether a pass has taken in what came before it, so that any new change is its own doing. */
  isActing = false;
  /** Whether news from outside has come since the last pass. */
  hasInput = false;
  /** Takes the errors of the `"throw"` strategy, in place of `settle()`. */
  onRaise: ((error: SetpointError) => void) | undefined;
  readonly #runtime: Runtime;
  readonly #steps: PassStep[] = [];
  #cascade: Cascade | undefined;
  #isScheduled = false;
  readonly #watchdog = new Watchdog();
  #mustYield = false;
  #cancelYield: Cancel | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    runtime.extensions.push(this);
  }

  /** Whether no pass is due or under way. */
  get isCalm(): boolean {
    return !this.#isScheduled && !this.inPass;
  }

  /** How many pieces of work other than passes are holding up `settle()`. */
  get workUnderWay(): number {
    return this.#runtime.busy - Number(this.#isScheduled) - Number(this.inPass);
  }

  /** Whether the first pass of a cascade has yet to end. */
  get isAtOutset(): boolean {
    return (this.#cascade?.passes ?? 0) <= (this.inPass ? 1 : 0);
  }

  addStep(step: PassStep): void {
    this.#steps.push(step);
    this.#steps.sort((a, b) => a.order - b.order);
  }

  /** Sees to it that a pass comes. */
  schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    this.#runtime.busy++;
    this.#cascade ??= passing;
    if (this.#mustYield) this.#cancelYield = after(realClock, 0, this.#pass);
    else resolved.then(this.#pass);
  }

  /** As `schedule`, after a run has ended. A pass that would do nothing, unseen, is left out. */
  wrapUp(): void {
    const runtime = this.#runtime;
    const { hooks, activity } = runtime;
    const isWatched = activity.subs ?? hooks.onReconcileStart ?? hooks.onReconcileEnd;
    if (isWatched || this.inPass || this.#steps.some(hasWork) || isReviewDue()) {
      return this.schedule();
    }
    runtime.noteActivity();
    this.#finishIfSettled();
  }

  /** As `schedule`, for a change that is news unless the runtime itself led to it. */
  scheduleForInput(): void {
    if (reactions === 0) this.hasInput = true;
    this.schedule();
  }

  /** Calls `fn` after `ms`. That is a real wait, so it ends the cascade. */
  after(ms: number, fn: () => void): Cancel {
    return after(this.#runtime.clock, ms, () => {
      this.#cascade?.reset();
      fn();
    });
  }

  /** Calls `fn` at a time, or when the store next runs. It does not hold up `settle()`. */
  at(at: number, fn: () => void): Cancel {
    const cancel = () => this.removeAlarm(alarm);
    const ring = () => {
      cancel();
      fn();
    };
    const set = () => this.after(Math.max(at - this.#runtime.clock.now(), 0), ring);
    const alarm: Alarm = { at, set };
    this.addAlarm(alarm);
    return cancel;
  }

  /** Calls `fn` after `ms`, unless the store stops, and holds up `settle()` until then. */
  wait(ms: number, fn: () => void): Cancel {
    const runtime = this.#runtime;
    const stop = this.after(ms, () => {
      cancel();
      fn();
    });
    const cancel = () => {
      if (!this.alarms.delete(alarm)) return;
      stop();
      this.schedule();
      runtime.busy--;
    };
    const alarm: Alarm = { at: runtime.clock.now() + ms, set: () => cancel, cancel };
    this.alarms.add(alarm);
    runtime.busy++;
    return cancel;
  }

  /** Calls `fn` in a microtask, and holds up `settle()` until then. */
  defer(fn: () => void): void {
    this.#runtime.busy++;
    resolved.then(() => {
      this.schedule();
      this.#runtime.busy--;
      asReaction(fn);
    });
  }

  addAlarm(alarm: Alarm): void {
    this.alarms.add(alarm);
    if (this.#runtime.isActive) alarm.cancel = alarm.set();
  }

  removeAlarm(alarm: Alarm): void {
    this.alarms.delete(alarm);
    alarm.cancel?.();
  }

  onActivate(): void {
    for (const alarm of this.alarms) alarm.cancel = alarm.set();
    this.scheduleForInput();
  }

  /** Ends every timer of its own. */
  onDeactivate(): void {
    for (const alarm of this.alarms) alarm.cancel?.();
    this.#cascade?.stopProbe();
    this.#watchdog.stopProbe();
    this.#mustYield = false;
    if (this.#cancelYield) {
      this.#cancelYield();
      this.#cancelYield = undefined;
      resolved.then(this.#pass);
    }
    this.schedule();
  }

  /** What a pass does about news, such as an effect's write to another store, is news too. */
  readonly #pass = (): void => this.hasInput ? this.#run() : asReaction(this.#run);

  readonly #run = (): void => {
    const runtime = this.#runtime;
    const { isActive, hooks, clock } = runtime;
    this.#cascade ??= new Cascade();
    const cascade = this.#cascade;
    passing = cascade;
    this.#cancelYield = undefined;
    this.#mustYield = cascade.countPass(clock) || isActive && this.#watchdog.countPass(clock);
    this.inPass = true;
    runtime.busy++;
    if (isActive) hooks.onReconcileStart?.();
    // What this first review queues is dealt with below, and needs no pass of its own.
    startBatch();
    review();
    this.#isScheduled = false;
    runtime.busy--;
    if (isReviewDue()) this.schedule();
    this.isActing = true;
    endBatch();

    for (const step of this.#steps) step.act?.(cascade);

    startBatch();
    review();
    actAs(undefined);
    for (const step of this.#steps) step.publish?.();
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

  #finishIfSettled(): void {
    if (this.#runtime.busy > 0) return;
    this.#cascade?.stopProbe();
    this.#cascade = undefined;
    this.#runtime.resolveIfSettled();
  }
}

function hasWork(step: PassStep): boolean {
  return step.hasWork;
}

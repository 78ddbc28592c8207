import type { ErrorBoundaryConfig } from "../../contract/recovery.ts";
import type { SetpointError } from "../../error.ts";
import { endBatch, startBatch } from "../../graph/listener.ts";
import { change, type Node, source } from "../../graph/node.ts";
import { actAs, asReaction, isReviewDue, reactions, review } from "../changes/review.ts";
import { Fifo } from "../fifo.ts";
import type { Values } from "../scope.ts";
import type { Hooks } from "../spec.ts";
import { after, type Cancel, type Clock, realClock } from "../timer.ts";
import { Boundary } from "./boundary.ts";
import { Cascade, Watchdog } from "./cascade.ts";

/** A timer that exists only while the system runs. */
export interface Alarm {
  /** When it is due, if it is for one moment. */
  at?: number;
  set(): Cancel;
  cancel?: Cancel;
}

/** A pending `settle()` call. */
export interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
}

const resolved = /* @__PURE__ */ Promise.resolve();

/** The cascade of the pass under way. A system that this pass wakes takes part in it. */
let passing: Cascade | undefined;

/** Times one system's passes and waits, and knows when nothing is left to do. */
export abstract class Scheduler {
  readonly clock: Clock;
  readonly services: Values;
  readonly boundary: Boundary;
  /** The plugins' hooks, merged. One that no plugin has is absent, and so costs nothing. */
  readonly hooks: Hooks = {};
  readonly alarms = new Set<Alarm>();
  /** Changes after each pass, for those who show what the reconciler is doing. */
  readonly activity: Node<number> = source("activity", 0);
  readonly waiters: Fifo<Waiter> = new Fifo();
  /** Whether constraints and effects are being run. */
  active = false;
  /** Whether a pass has run while it was active. */
  ready = false;
  inPass = false;
  /** Whether a pass has taken in what came before it, so that any new change is its own doing. */
  isActing = false;
  /** Whether news from outside has come since the last pass. */
  isStirred = false;
  /** How many requirements, async conditions and waits are holding up `settle()`. */
  busy = 0;
  /** How many of those are async conditions. */
  questions = 0;
  /** Takes the place of real randomness, for jitter and idempotency keys. */
  random: (() => number) | undefined;
  #cascade: Cascade | undefined;
  #isScheduled = false;
  readonly #watchdog = new Watchdog();
  #mustYield = false;
  #cancelYield: Cancel | undefined;

  constructor(clock: Clock, services: Values, boundary: ErrorBoundaryConfig | undefined) {
    this.clock = clock;
    this.services = services;
    this.boundary = new Boundary(this, boundary);
  }

  /** Whether `act` or `publish` may have anything to do. */
  protected abstract get hasWork(): boolean;

  /** The body of a pass: runs the effects and starts the work that is due. */
  protected abstract act(cascade: Cascade): void;

  /** The end of a pass, when all its changes have been reviewed. */
  protected abstract publish(): void;

  /** Whether no pass is due or under way. */
  get isCalm(): boolean {
    return !this.#isScheduled && !this.inPass;
  }

  get isSettled(): boolean {
    return this.isCalm && this.busy === 0;
  }

  /** Whether the first pass of a cascade has yet to end. */
  get isAtOutset(): boolean {
    return (this.#cascade?.passes ?? 0) <= (this.inPass ? 1 : 0);
  }

  /** Sees to it that a pass comes. */
  schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    this.#cascade ??= passing;
    if (this.#mustYield) this.#cancelYield = after(realClock, 0, this.#pass);
    else resolved.then(this.#pass);
  }

  /** As `schedule`, after a run has ended. A pass that would do nothing, unseen, is left out. */
  wrapUp(): void {
    const { hooks, activity } = this;
    const isWatched = activity.subs ?? hooks.onReconcileStart ?? hooks.onReconcileEnd;
    if (isWatched || this.inPass || this.hasWork || isReviewDue()) return this.schedule();
    change(activity, activity.value + 1);
    if (this.isSettled) this.#settle();
  }

  /** As `schedule`, for a change that is news unless the runtime itself led to it. */
  stir(): void {
    if (reactions === 0) this.isStirred = true;
    this.schedule();
  }

  /** Calls `fn` after `ms`. That is a real wait, so it ends the cascade. */
  after(ms: number, fn: () => void): Cancel {
    return after(this.clock, ms, () => {
      this.#cascade?.reset();
      fn();
    });
  }

  /** Calls `fn` at a time, or when the system next runs. It does not hold up `settle()`. */
  at(at: number, fn: () => void): Cancel {
    const cancel = () => this.removeAlarm(alarm);
    const set = () => this.after(Math.max(at - this.clock.now(), 0), () => (cancel(), fn()));
    const alarm: Alarm = { at, set };
    this.addAlarm(alarm);
    return cancel;
  }

  /** Calls `fn` after `ms`, unless the system stops, and holds up `settle()` until then. */
  wait(ms: number, fn: () => void): Cancel {
    const stop = this.after(ms, () => (cancel(), fn()));
    const cancel = () => {
      if (!this.alarms.delete(alarm)) return;
      stop();
      this.busy--;
      this.schedule();
    };
    const alarm: Alarm = { at: this.clock.now() + ms, set: () => cancel, cancel };
    this.alarms.add(alarm);
    this.busy++;
    return cancel;
  }

  /** Calls `fn` in a microtask, and holds up `settle()` until then. */
  defer(fn: () => void): void {
    this.busy++;
    resolved.then(() => {
      this.busy--;
      this.schedule();
      asReaction(fn);
    });
  }

  addAlarm(alarm: Alarm): void {
    this.alarms.add(alarm);
    if (this.active) alarm.cancel = alarm.set();
  }

  removeAlarm(alarm: Alarm): void {
    this.alarms.delete(alarm);
    alarm.cancel?.();
  }

  /** The `"throw"` strategy: rejects pending `settle()` calls, or else throws as uncaught. */
  raise(error: SetpointError): void {
    if (this.waiters.length === 0) {
      queueMicrotask(() => {
        throw error;
      });
    }
    while (this.waiters.length > 0) this.waiters.shift().reject(error);
  }

  protected resume(): void {
    this.active = true;
    for (const alarm of this.alarms) alarm.cancel = alarm.set();
    this.stir();
  }

  /** Ends every timer of its own. */
  protected pause(): void {
    this.active = false;
    for (const alarm of this.alarms) alarm.cancel?.();
    this.#cascade?.stopProbe();
    this.#watchdog.stopProbe();
    this.#mustYield = false;
    if (this.#cancelYield) {
      this.#cancelYield();
      this.#isScheduled = false;
    }
    this.schedule();
  }

  /** What a pass does about news, such as an effect's write to another system, is news too. */
  readonly #pass = (): void => this.isStirred ? this.#run() : asReaction(this.#run);

  readonly #run = (): void => {
    const { active, hooks } = this;
    const cascade = passing = this.#cascade ??= new Cascade();
    this.#cancelYield = undefined;
    this.#mustYield = cascade.countPass(this.clock) ||
      active && this.#watchdog.countPass(this.clock);
    this.inPass = true;
    if (active) hooks.onReconcileStart?.();
    // What this first review queues is dealt with below, and needs no pass of its own.
    startBatch();
    review();
    this.#isScheduled = false;
    if (isReviewDue()) this.schedule();
    this.isActing = true;
    endBatch();

    this.act(cascade);

    startBatch();
    review();
    actAs(undefined);
    this.publish();
    this.ready ||= active;
    this.inPass = this.isActing = false;
    change(this.activity, this.activity.value + 1);
    if (active) hooks.onReconcileEnd?.();
    endBatch();
    this.isStirred = false;
    passing = undefined;
    if (this.isSettled) this.#settle();
  };

  #settle(): void {
    this.#cascade?.stopProbe();
    this.#cascade = undefined;
    while (this.waiters.length > 0) this.waiters.shift().resolve();
  }
}

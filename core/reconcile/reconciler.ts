import type { ErrorBoundaryConfig } from "../contract/recovery.ts";
import type { SetpointError } from "../error.ts";
import { endBatch, startBatch } from "../graph/listener.ts";
import { change, type Node, release, source } from "../graph/node.ts";
import { Boundary } from "./boundary.ts";
import { Cascade, Watchdog } from "./cascade.ts";
import type { Constraint } from "./constraint.ts";
import type { Effect } from "./effect.ts";
import { Footprint } from "./footprint.ts";
import { Queue } from "./queue.ts";
import { actAs, doomedRuns, empty, isReviewDue, review } from "./changes/review.ts";
import type { Run } from "./run.ts";
import type { Scope, Values } from "./scope.ts";
import type { Hooks } from "./spec.ts";
import { Statuses } from "./status.ts";
import { Table } from "./table.ts";
import { after, type Cancel, type Clock, realClock } from "./timer.ts";
import type { Work } from "./work.ts";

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

/** Runs one system's passes, and knows when nothing is left to do. */
export class Reconciler {
  readonly clock: Clock;
  readonly services: Values;
  readonly boundary: Boundary;
  /** The plugins' hooks, merged. One that no plugin has is absent, and so costs nothing. */
  readonly hooks: Hooks = {};
  readonly constraints = new Map<string, Constraint>();
  readonly effects = new Map<string, Effect>();
  readonly works = new Table((work: Work) => work.id);
  readonly statuses: Statuses = new Statuses(this.works);
  readonly queue: Queue = new Queue();
  readonly alarms = new Set<Alarm>();
  /** Changes after each pass, for those who show what the reconciler is doing. */
  readonly activity: Node<number> = source("activity", 0);
  dueEffects: Effect[] = [];
  waiters: Waiter[] = [];
  /** Whether constraints and effects are being run. */
  active = false;
  /** Whether a pass has run while it was active. */
  ready = false;
  inPass = false;
  /** Whether a pass has taken in what came before it, so that any new change is its own doing. */
  isActing = false;
  /** How many requirements, async conditions and waits are holding up `settle()`. */
  busy = 0;
  /** Can keep a requirement queued. Whoever says no must `schedule` when that changes. */
  mayStart: ((work: Work) => boolean) | undefined;
  /** Called near the end of each pass. */
  afterPass: (() => void) | undefined;
  #scheduled = false;
  #cascade: Cascade | undefined;
  readonly #watchdog = new Watchdog();
  #mustYield = false;
  #cancelYield: Cancel | undefined;

  constructor(clock: Clock, services: Values, boundary: ErrorBoundaryConfig | undefined) {
    this.clock = clock;
    this.services = services;
    this.boundary = new Boundary(this, boundary);
  }

  get isSettled(): boolean {
    return !this.#scheduled && !this.inPass && this.busy === 0;
  }

  /** Whether the first pass of a cascade has yet to end. */
  get isAtOutset(): boolean {
    return (this.#cascade?.passes ?? 0) <= (this.inPass ? 1 : 0);
  }

  /** Sees to it that a pass comes. */
  schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    this.#cascade ??= passing;
    if (this.#mustYield) this.#cancelYield = after(realClock, 0, this.#pass);
    else resolved.then(this.#pass);
  }

  /** Calls `fn` after `ms`. That is a real wait, so it ends the cascade. */
  after(ms: number, fn: () => void): Cancel {
    return after(this.clock, ms, () => {
      this.#cascade?.reset();
      fn();
    });
  }

  /** Calls `fn` after `ms`, and holds up `settle()` until then. */
  wait(ms: number, fn: () => void): Cancel {
    const stop = this.after(ms, () => (cancel(), fn()));
    const cancel = () => {
      if (!this.alarms.delete(alarm)) return;
      stop();
      this.busy--;
      this.schedule();
    };
    const alarm: Alarm = { set: () => cancel, cancel };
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
      fn();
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
    const waiters = this.waiters.splice(0);
    for (const waiter of waiters) waiter.reject(error);
    if (waiters.length > 0) return;
    queueMicrotask(() => {
      throw error;
    });
  }

  /** Begins or resumes. Call it, and the next three, inside `asSomeoneElse`. */
  activate(): void {
    this.active = true;
    for (const alarm of this.alarms) alarm.cancel = alarm.set();
    for (const constraint of this.constraints.values()) constraint.retry();
    for (const effect of this.effects.values()) effect.retry();
    for (const work of this.works.values()) if (work.state === "idle") work.enqueue();
    this.schedule();
  }

  /** Stops everything but the runs that have claimed their work or must never be cancelled. */
  deactivate(): void {
    review();
    this.active = false;
    for (const alarm of this.alarms) alarm.cancel?.();
    for (const constraint of this.constraints.values()) constraint.pause();
    for (const work of this.works.values()) if (work.isWaiting) work.moveTo("idle");
    this.cancelRuns((run) => !run.claimed && run.isUndoable);
    for (const effect of this.effects.values()) effect.pause();
    this.#cascade?.stopProbe();
    this.#watchdog.stopProbe();
    this.#mustYield = false;
    if (this.#cancelYield) {
      this.#cancelYield();
      this.#scheduled = false;
    }
    this.schedule();
  }

  cancelRuns(which: (run: Run) => boolean): void {
    review();
    for (const { run } of this.works.values()) if (run && which(run)) doomedRuns.push(run);
    review();
  }

  /** Takes away for good the parts of one module, whose `"never"` runs may finish, or of all. */
  remove(scope?: Scope): void {
    const isRemoved = (part: { scope: Scope }) => !scope || part.scope === scope;
    review();
    for (const parts of [this.constraints, this.effects]) {
      for (const part of parts.values()) {
        if (!isRemoved(part)) continue;
        part.enabled = false;
        part.pause();
        release(part.node);
        parts.delete(part.id);
      }
    }
    const works = [...this.works.values()].filter((work) => isRemoved(work.constraint));
    for (const work of works) {
      for (const emitter of work.emitters) work.setEmitter(emitter, false);
    }
    this.cancelRuns((run) => isRemoved(run.resolver) && (run.isUndoable || !scope));
    for (const work of works) {
      if (work.run) {
        // A module registered under the same name must not find its predecessor's run.
        this.works.delete(work);
        work.id += `#${work.constraint.order}`;
        this.works.add(work);
      } else {
        work.drop(false);
      }
    }
    this.schedule();
  }

  readonly #start = (work: Work, constraint: Constraint): boolean => {
    if (this.mayStart?.(work) === false) return false;
    const loop = this.#cascade!.countStart(work, constraint);
    if (loop) {
      work.error = loop;
      work.park(new Footprint(this, constraint.party), "failed");
      this.boundary.reportThrown("constraint", constraint.id, loop);
      this.schedule();
    } else {
      work.resolver!.take(work, constraint);
    }
    return true;
  };

  readonly #pass = (): void => {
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
    this.#scheduled = false;
    if (isReviewDue()) this.schedule();
    this.isActing = true;
    endBatch();

    // Effects come first, so that they see a state before a resolver moves on from it.
    if (this.dueEffects.length > 0) {
      const effects = this.dueEffects.sort((a, b) => a.order - b.order);
      this.dueEffects = [];
      for (const effect of effects) effect.runIfStale();
    }
    this.queue.drain(this.#start);

    startBatch();
    review();
    actAs(undefined);
    this.statuses.publish();
    this.afterPass?.();
    this.ready ||= active;
    this.inPass = this.isActing = false;
    change(this.activity, this.activity.value + 1);
    if (active) hooks.onReconcileEnd?.();
    endBatch();
    passing = undefined;
    if (this.isSettled) this.#settle(cascade);
  };

  #settle(cascade: Cascade): void {
    cascade.stopProbe();
    this.#cascade = undefined;
    for (const waiter of this.waiters) waiter.resolve();
    empty(this.waiters);
  }
}

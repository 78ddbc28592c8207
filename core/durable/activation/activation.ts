import { errorFrom, type Handover, type SavedWork, wasInFlight } from "../../reconcile/mod.ts";
import type { Clock } from "../../timer.ts";
import {
  addStartGate,
  destroyedError,
  handoverFor,
  isDestroyed,
  labelErrors,
  onActivity,
  reportResolverError,
  review,
  type State,
  stateOf,
} from "../system_access.ts";
import { withBatchesHeld } from "./batches.ts";
import { afterCrash } from "./saved_work.ts";
import type { System } from "../../contract/mod.ts";
import { Committer } from "./committer.ts";
import type { Body } from "../storage/format.ts";
import { CommitGate } from "./commit_gate.ts";
import type { RecordWriter } from "../leases/record_writer.ts";
import { InboxProcessor } from "./inbox_processor.ts";
import type { StopSignal } from "../stop_signal.ts";
import type { StoredRecord } from "../storage/record_keys.ts";
import { countUnansweredAttempts, dropOldEntries, letLoadsBeLeft } from "./queries.ts";
import { bodyOf, systemOf } from "./state.ts";
import { type Apply, transaction } from "./transaction.ts";

/** Waits that end this soon after a visit begins may hold up a callback, and other calls. */
const PATIENCE_MS = 1000;
/** How long events wait for old work to get going. */
const HEAD_START_MS = 250;

/** What a visit is for. */
export interface ActivationPlan {
  apply?: Apply;
  /** The longest wait that it sits out. */
  holdMs: number;
  /** Ends it early. Only a visit that no caller waits for has one. */
  stop?: StopSignal;
  /** Called when it is only waiting, and a call may take the id from it. */
  onRest(): void;
}

/** How a visit ended. It is not over if another call took the id while it rested. */
export interface ActivationResult {
  state: State;
  isOver: boolean;
}

/** One system's life in memory: it is loaded, takes up its old work, is changed, and is stored. */
export class Activation {
  readonly events: InboxProcessor;
  readonly #plan: ActivationPlan;
  readonly #holder: RecordWriter;
  readonly #system: System;
  readonly #clock: Clock;
  readonly #handover: Handover;
  readonly #committer: Committer;
  readonly #gate: CommitGate;
  readonly #startedAt: number;
  readonly #isNew: boolean;
  /** The entries that loading has changed, which have to be stored before anything starts. */
  readonly #revised: SavedWork[];
  /** What the "throw" strategy has raised. */
  #raised: unknown;
  #failure: { error: unknown } | undefined;
  #wake: (() => void) | undefined;
  #interrupt: ((error: unknown) => void) | undefined;

  static async load(holder: RecordWriter, plan: ActivationPlan): Promise<Activation> {
    const { keys, lease } = holder;
    const record = await keys.record(lease.found.state);
    await holder.tidy();
    return new Activation(holder, plan, record, record && await bodyOf(keys, record));
  }

  private constructor(
    holder: RecordWriter,
    plan: ActivationPlan,
    record?: StoredRecord,
    body?: Body,
  ) {
    const { keys, lease } = holder;
    const system = systemOf(keys, body, (module) => withBatchesHeld(module, () => gate.commit()));
    labelErrors(system, keys.id);
    letLoadsBeLeft(system);
    countUnansweredAttempts(system);
    const work = body?.work.map((entry) => revised(entry, holder)) ?? [];

    this.#plan = plan;
    this.#holder = holder;
    this.#system = system;
    this.#clock = keys.settings.clock;
    this.#startedAt = this.#clock.now();
    this.#isNew = !record;
    this.#revised = work.filter((entry, n) => entry !== body!.work[n]);
    this.#handover = handoverFor(system, {
      limits: { has: () => false, blockedUntil: () => undefined },
      saved: body && { ...body, work },
      briefWaitMs: Math.min(plan.holdMs, PATIENCE_MS),
      stopsSlowLoops: !plan.stop,
    });
    this.#committer = new Committer(system, this.#handover, holder, record);
    // With no `settle()` pending, the "throw" strategy's error would be uncaught and end the server.
    const gate: CommitGate = new CommitGate(
      this.#handover,
      this.#committer,
      lease,
      (error) => this.#raise(error),
    );
    this.#gate = gate;
    addStartGate(system, (id) => gate.mayStart(id));
    this.events = new InboxProcessor(system, holder, gate, this.#committer);
    lease.onLost = gate.fail;
    gate.failure.catch((error) => {
      this.#failure = { error };
      this.#interrupt?.(error);
      this.#wake?.();
    });
  }

  async run(): Promise<ActivationResult> {
    const [system, gate, { apply, stop }] = [this.#system, this.#gate, this.#plan];
    const wake = () => this.#wake?.();
    const stopWatching = onActivity(system, this.#handover, wake);
    const stopListening = stop?.listen(wake);
    try {
      system.start();
      await this.#until(() => system.isReady);
      await this.#catchUp();
      if (apply && !this.#raised) {
        await this.#guard(transaction(system, gate, this.events, apply));
      }
      await this.#finish();
      const state = await this.#store();
      if (this.#raised) throw this.#raised;
      return { state, isOver: true };
    } catch (error) {
      const isDisplaced = this.#holder.lease.isIdle && Object(error).code === "LEASE_LOST";
      if (isDisplaced && !this.#raised) return { state: stateOf(system), isOver: false };
      throw isDisplaced ? this.#raised : error;
    } finally {
      stopListening?.();
      stopWatching();
      this.#close();
      system.destroy();
      await gate.committing;
      this.#handover.pauseLoopTimer();
      gate.end(this.#failure?.error);
    }
  }

  /**
   * Takes up the old work, and then the events that wait, so that they and the callback find what
   * they would have found without a crash.
   */
  async #catchUp(): Promise<void> {
    const [gate, handover, { apply, stop }] = [this.#gate, this.#handover, this.#plan];
    const owed = handover.importUnwanted();
    this.#reportCrashLoops();
    dropOldEntries(this.#system);
    if (this.#isNew && !this.#holder.inbox.hasMore || stop?.isStopped) return;

    const hadEarly = this.#holder.inbox.hasMore && await this.#guard(this.events.applyEarly());
    gate.open(this.#revised.length > 0 || !!hadEarly);
    // An async `when` may yet want a run that seems unwanted.
    const hasBegun = () => this.#isQuiet && !handover.hasOpenConditions();
    if (!this.#isNew && (handover.isBusy() || owed.length > 0)) {
      await this.#until(() => hasBegun() || this.#clock.now() > this.#startedAt + HEAD_START_MS);
    }
    if (owed.length > 0) await this.#guard(gate.catchUp());
    for (const id of handover.hasOpenConditions() || stop?.isStopped ? [] : owed) {
      review();
      if (handover.awaitsRestart(id)) handover.restart(id);
    }
    await this.#guard(this.events.open());
    do {
      await this.#until(() => this.#isQuiet && this.#isUnhurried());
      if (apply || handover.hasRunToRestart()) await this.#guard(gate.catchUp());
      review();
    } while (!stop?.isStopped && handover.restartNext());
  }

  /** Waits until nothing is left that is worth staying for. */
  async #finish(): Promise<void> {
    const [gate, { lease }, { stop, onRest }] = [this.#gate, this.#holder, this.#plan];
    if (stop?.isStopped) return;
    gate.open(true);
    await this.#guard(this.events.open());
    for (;;) {
      await this.#until(() => this.#mood === "leave" || this.#mood === "rest" && !lease.isIdle);
      const mood = stop?.isStopped || isDestroyed(this.#system) ? "leave" : this.#mood;
      // At once, or an event could come in between, and its work be left undone.
      if (mood === "leave") return this.#close();
      if (mood === "work") continue;
      await this.#guard(gate.commit());
      await this.#until(() => this.#isQuiet);
      if (this.#mood !== "rest" || gate.isBehind) continue;
      lease.rest();
      onRest();
    }
  }

  /** Makes the last commit. Runs that are left in flight, or waiting, stay due. */
  async #store(): Promise<State> {
    if (isDestroyed(this.#system)) throw destroyedError("run()");
    this.#close();
    if (this.#gate.committing) await this.#guard(this.#gate.committing);
    // The commit looks at the system first: computing the state may set more `hasPassed` alarms.
    const committed = this.#committer.commit(true);
    const state = !this.#handover.isBusy() && stateOf(this.#system);
    this.#system.destroy();
    await committed;
    // The live facts had the writes of the runs that are left.
    return state || this.#committer.storedState();
  }

  #raise(error: unknown): void {
    this.#raised ??= error;
  }

  #close(): void {
    this.events.end();
    this.#gate.close();
  }

  get #isQuiet(): boolean {
    return !this.#handover.isPassDue() && !this.#gate.committing;
  }

  /** Whether all that is left of the old work is waiting, and for too long to wait for. */
  #isUnhurried(): boolean {
    const { isActive, wakeAt } = this.#handover.outlook();
    return !isActive && wakeAt > this.#startedAt + Math.min(this.#plan.holdMs, PATIENCE_MS);
  }

  get #mood(): "work" | "rest" | "leave" {
    if (!this.#isQuiet) return "work";
    const { holdMs, stop } = this.#plan;
    const { isActive, isStorable, repeatsAt, wakeAt } = this.#handover.outlook();
    if (isActive) return "work";
    // A caller does not wait for `every`, as `settle()` does not.
    const next = stop ? Math.min(wakeAt, repeatsAt) : wakeAt;
    if (next === Infinity || isStorable && next - this.#clock.now() > holdMs) return "leave";
    return next > this.#startedAt + PATIENCE_MS ? "rest" : "work";
  }

  /** Looks after each pass, unless the visit fails or is cut short first. */
  async #until(holds: () => boolean): Promise<void> {
    for (;;) {
      if (this.#failure) throw this.#failure.error;
      if (this.#plan.stop?.isStopped || isDestroyed(this.#system) || holds()) return;
      await new Promise<void>((resolve) => this.#wake = resolve);
    }
  }

  /** Waits for `step`, unless the lease is lost or a commit fails first. */
  #guard(step: Promise<unknown>): Promise<unknown> {
    // A race with the gate's failure would leave something behind each time, and visits can be long.
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      step.then(resolve, reject);
      if (this.#failure) reject(this.#failure.error);
    });
  }

  #reportCrashLoops(): void {
    for (const entry of this.#revised.filter(({ state }) => state === "failed")) {
      const resolver = this.#handover.resolverOf(entry.id) ?? entry.id;
      reportResolverError(this.#system, resolver, errorFrom(entry));
    }
  }
}

/** An entry as this visit is to take it up. */
function revised(entry: SavedWork, { lease, keys }: RecordWriter): SavedWork {
  const { maxCrashes, clock } = keys.settings;
  if (lease.found.leaseStatus === "crashed") entry = afterCrash(entry, maxCrashes);
  // A run that is put together again starts with no commit of its own, which would say that it has.
  const { waiting, wakeAt, ...rest } = entry;
  const isDue = waiting || wakeAt !== undefined && (wakeAt <= clock.now() || !entry.attempts);
  return isDue && wasInFlight(entry) && !entry.lapsed ? rest : entry;
}

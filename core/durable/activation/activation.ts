import type { System } from "../../contract/mod.ts";
import { errorFrom, type Handover, type SavedWork } from "../../reconcile/mod.ts";
import type { Clock } from "../../timer.ts";
import type { RecordWriter } from "../leases/record_writer.ts";
import { Permits } from "../limits/permits.ts";
import type { SharedLimit } from "../limits/shared_limit.ts";
import type { StopSignal } from "../stop_signal.ts";
import type { Body } from "../storage/format.ts";
import type { StoredRecord } from "../storage/read_record.ts";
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
import { adaptModule } from "./adapt_module.ts";
import { CommitGate } from "./commit_gate.ts";
import { Committer } from "./committer.ts";
import { InboxProcessor } from "./inbox_processor.ts";
import { countUnansweredAttempts, dropOldEntries, letLoadsBeLeft } from "./queries.ts";
import { asLoaded } from "./saved_work.ts";
import { bodyOf, systemOf } from "./state.ts";
import { type Apply, transaction } from "./transaction.ts";

/** Waits that end this soon after an activation begins may hold up a callback, and other calls. */
const BRIEF_WAIT_MS = 1000;
/** How long events wait for old work to get going. */
const HEAD_START_MS = 250;

/** What an activation is for. */
export interface ActivationPlan {
  apply?: Apply;
  /** The longest wait that it sits out. */
  holdMs: number;
  /** Ends it early. Only an activation that no caller waits for has one. */
  stop?: StopSignal;
  /** Whether to delete the id if `deleteAt` allows that. */
  deletesExpired?: boolean;
  limits: readonly SharedLimit[];
  /** Called when an attempt is next to begin, or a limit has answered. */
  onStart?(): void;
  /** Called when it is only waiting, and a call may take the id from it. */
  onIdle(): void;
}

/** How an activation ended. It is not over if another call took the id while it was idle. */
export interface ActivationResult {
  state: State;
  isOver: boolean;
}

/** One system's life in memory: it is loaded, takes up its old work, is changed, and is stored. */
export class Activation {
  readonly events: InboxProcessor;
  readonly #plan: ActivationPlan;
  readonly #writer: RecordWriter;
  readonly #system: System;
  readonly #clock: Clock;
  readonly #permits: Permits;
  readonly #handover: Handover;
  readonly #committer: Committer;
  readonly #gate: CommitGate;
  readonly #startedAt: number;
  readonly #briefMs: number;
  readonly #isNew: boolean;
  /** The entries that loading has changed, which have to be stored before anything starts. */
  readonly #revised: SavedWork[];
  /** What the "throw" strategy has raised. */
  #raised: unknown;
  #failure: { error: unknown } | undefined;
  #wake: (() => void) | undefined;
  #interrupt: ((error: unknown) => void) | undefined;

  static async load(writer: RecordWriter, plan: ActivationPlan): Promise<Activation> {
    const record = await writer.load();
    return new Activation(writer, plan, record, record && await bodyOf(writer.keys, record));
  }

  private constructor(
    writer: RecordWriter,
    plan: ActivationPlan,
    record?: StoredRecord,
    body?: Body,
  ) {
    const { keys, lease } = writer;
    const { clock } = keys.settings;
    const briefMs = Math.min(plan.holdMs, BRIEF_WAIT_MS);
    const fail = (error: unknown) => this.#fail(error);
    const wake = () => {
      plan.onStart?.();
      this.#handover.schedulePass();
    };
    const owner = { id: keys.id, clock, holdMs: plan.holdMs, briefMs, wake, fail };
    const permits = new Permits(plan.limits, owner, record?.head.waitsFor);
    const commit = () => this.#gate.commit();
    const system = systemOf(
      keys,
      body,
      (module, prefix) => adaptModule(module, prefix, permits, commit),
    );
    labelErrors(system, keys.id);
    letLoadsBeLeft(system);
    countUnansweredAttempts(system);

    const work = body?.work.map((entry) => asLoaded(entry, lease)) ?? [];
    const handover = handoverFor(system, {
      saved: body && { ...body, work },
      limits: permits,
      briefWaitMs: briefMs,
      stopsSlowLoops: !plan.stop,
    });
    const committer = new Committer(system, handover, writer, permits, record);
    const onRaised = (error: unknown) => {
      this.#raised ??= error;
    };
    const gate = new CommitGate({
      handover,
      committer,
      lease,
      permits,
      onStart: plan.onStart,
      onFailed: fail,
      onRaised,
    });
    addStartGate(system, (id, resolverId) => gate.mayStart(id, resolverId));
    lease.onLost = fail;

    this.events = new InboxProcessor(system, writer, gate, committer);
    this.#plan = plan;
    this.#writer = writer;
    this.#system = system;
    this.#clock = clock;
    this.#permits = permits;
    this.#handover = handover;
    this.#committer = committer;
    this.#gate = gate;
    this.#startedAt = clock.now();
    this.#briefMs = briefMs;
    this.#isNew = !record;
    this.#revised = work.filter((entry, n) => entry !== body!.work[n]);
  }

  async run(): Promise<ActivationResult> {
    const system = this.#system;
    const { apply, stop } = this.#plan;
    const wake = () => this.#wake?.();
    const stopWatching = onActivity(system, this.#handover, wake);
    const stopListening = stop?.listen(wake);
    try {
      system.start();
      await this.#until(() => system.isReady);
      await this.#catchUp();
      if (apply && !this.#raised) {
        const fail = (error: unknown) => this.#fail(error);
        await this.#guard(transaction(system, this.#gate, this.events, apply, fail));
      }
      await this.#finish();
      const state = await this.#store();
      if (this.#raised) throw this.#raised;
      return { state, isOver: true };
    } catch (error) {
      const isDisplaced = this.#writer.lease.isIdle && Object(error).code === "LEASE_LOST";
      if (isDisplaced && !this.#raised) return { state: stateOf(system), isOver: false };
      throw isDisplaced ? this.#raised : error;
    } finally {
      stopListening?.();
      stopWatching();
      this.#close();
      system.destroy();
      await Promise.all([this.#gate.committing, this.#permits.close()]);
      this.#handover.pauseLoopTimer();
      this.#gate.end(this.#failure?.error);
    }
  }

  /**
   * Takes up the old work, and then the events that wait, so that they and the callback find what
   * they would have found without a crash.
   */
  async #catchUp(): Promise<void> {
    const gate = this.#gate;
    const handover = this.#handover;
    const { inbox } = this.#writer;
    const unwanted = handover.importUnwanted();
    this.#reportCrashLoops();
    dropOldEntries(this.#system);
    if (this.#isNew && !inbox.hasMore || this.#isStopped) return;

    const hadEarly = inbox.hasMore && await this.#guard(this.events.applyEarly());
    gate.open(this.#revised.length > 0 || hadEarly);
    if (!this.#isNew && (handover.isBusy() || unwanted.length > 0)) await this.#headStart();
    if (unwanted.length > 0) await this.#restartUnwanted(unwanted);
    await this.#guard(this.events.open());
    do {
      await this.#until(() => this.#isQuiet && this.#hasOnlyLongWaits);
      if (this.#plan.apply || handover.hasRunToRestart()) await this.#guard(gate.catchUp());
      review();
    } while (!this.#isStopped && handover.restartNext());
  }

  /** Waits, but not for long, until the old work that can start has started. */
  #headStart(): Promise<void> {
    return this.#until(() => {
      const isAsking = this.#handover.hasOpenConditions() || this.#permits.isAsking;
      return this.#isQuiet && !isAsking || this.#clock.now() > this.#startedAt + HEAD_START_MS;
    });
  }

  async #restartUnwanted(ids: string[]): Promise<void> {
    await this.#guard(this.#gate.catchUp());
    // An async `when` may yet want a run that seems unwanted.
    if (this.#handover.hasOpenConditions() || this.#isStopped) return;
    this.#plan.onStart?.();
    for (const id of ids) {
      review();
      if (this.#handover.awaitsRestart(id)) this.#handover.restart(id);
    }
  }

  /** Waits until nothing is left that is worth staying for. */
  async #finish(): Promise<void> {
    const gate = this.#gate;
    const { lease } = this.#writer;
    if (this.#isStopped) return;
    gate.open(true);
    await this.#guard(this.events.open());
    for (;;) {
      await this.#until(() => {
        const step = this.#nextStep();
        return step === "leave" || step === "idle" && !lease.isIdle;
      });
      const step = this.#isStopped || isDestroyed(this.#system) ? "leave" : this.#nextStep();
      // At once, or an event could come in between, and its work be left undone.
      if (step === "leave") return this.#close();
      if (step === "work") continue;
      await this.#guard(gate.commit());
      await this.#until(() => this.#isQuiet);
      if (this.#nextStep() !== "idle" || gate.isBehind) continue;
      lease.markIdle();
      this.#plan.onIdle();
    }
  }

  /** Makes the last commit. Runs that are left in flight, or waiting, stay due. */
  async #store(): Promise<State> {
    const committer = this.#committer;
    if (isDestroyed(this.#system)) throw destroyedError("run()");
    this.#close();
    if (this.#gate.committing) await this.#guard(this.#gate.committing);
    // An id that is about to be deleted is stored first, since an event may yet keep it.
    const isExpired = this.#plan.deletesExpired && committer.isExpired;
    // The commit looks at the system first: computing the state may set more `hasPassed` alarms.
    const committed = committer.commit(!isExpired);
    const state = !this.#handover.isBusy() && stateOf(this.#system);
    this.#system.destroy();
    await committed;
    if (isExpired) await this.#writer.eraseUnlessSentTo();
    // The live facts had the writes of the runs that are left.
    return state || committer.storedState();
  }

  #fail(error: unknown): void {
    if (this.#failure) return;
    this.#failure = { error };
    this.#interrupt?.(error);
    this.#wake?.();
  }

  #close(): void {
    this.events.end();
    this.#gate.close();
  }

  get #isStopped(): boolean {
    return !!this.#plan.stop?.isStopped;
  }

  /** Whether no pass and no commit is due or under way. */
  get #isQuiet(): boolean {
    return !this.#handover.isPassDue() && !this.#gate.committing;
  }

  /** Whether all that is left of the old work is waiting, and for too long to hold up a callback. */
  get #hasOnlyLongWaits(): boolean {
    const { isActive, wakeAt } = this.#handover.outlook();
    return !isActive && wakeAt > this.#startedAt + this.#briefMs;
  }

  /** Whether to go on working, to wait with an idle lease, or to let the id go. */
  #nextStep(): "work" | "idle" | "leave" {
    if (!this.#isQuiet) return "work";
    const { holdMs, stop } = this.#plan;
    const { isActive, isStorable, repeatsAt, wakeAt } = this.#handover.outlook();
    if (isActive) return "work";
    // A caller does not wait for `every`, as `settle()` does not.
    const next = stop ? Math.min(wakeAt, repeatsAt) : wakeAt;
    if (next === Infinity) return "leave";
    const { patience } = this.#permits;
    if (patience === "brief") return "work";
    if (patience === "none" && isStorable && next - this.#clock.now() > holdMs) return "leave";
    return next > this.#startedAt + BRIEF_WAIT_MS ? "idle" : "work";
  }

  /** Tests `holds` after each pass, unless the activation fails or is cut short first. */
  async #until(holds: () => boolean): Promise<void> {
    for (;;) {
      if (this.#failure) throw this.#failure.error;
      if (this.#isStopped || isDestroyed(this.#system) || holds()) return;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  /** Waits for `step`, unless the lease is lost or a commit fails first. */
  #guard<T>(step: Promise<T>): Promise<T> {
    // `Promise.race` would leave something behind each time, and an activation can be long.
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      step.then(resolve, reject);
      if (this.#failure) reject(this.#failure.error);
    });
  }

  #reportCrashLoops(): void {
    for (const entry of this.#revised.filter(({ state }) => state === "failed")) {
      const resolverId = this.#handover.resolverOf(entry.id) ?? entry.id;
      reportResolverError(this.#system, resolverId, errorFrom(entry));
    }
  }
}

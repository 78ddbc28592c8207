import type { System } from "../../core/contract/system.ts";
import { review } from "../../core/reconcile/changes/review.ts";
import { runtimeOf } from "../../core/system/runtime.ts";
import { destroyedError } from "../../core/system/subscriptions.ts";
import { withBatchesHeld } from "./batches.ts";
import { Committer } from "./committer.ts";
import type { Body } from "./format.ts";
import { Gate } from "./gate.ts";
import type { Holder } from "./holder.ts";
import { Mailroom } from "./mailroom.ts";
import type { StoredRecord } from "./place.ts";
import { bodyOf, type State, stateOf, systemOf } from "./state.ts";
import { type Apply, transaction } from "./transaction.ts";
import { WorkLog } from "./work_log.ts";

export type { Apply };

/** What a visit is for. */
export interface Plan {
  apply?: Apply;
  /** The longest wait that it sits out. */
  holdMs: number;
  /** Ends it early. Only a visit that no caller waits for has one. */
  signal?: AbortSignal;
  /** Called when it is only waiting, and a call may take the id from it. */
  onRest?(): void;
}

/** One system's life in memory: it is loaded, finishes its old work, is changed, and is stored. */
export class Visit {
  readonly mailroom: Mailroom;
  readonly #plan: Plan;
  readonly #system: System;
  readonly #log: WorkLog;
  readonly #committer: Committer;
  readonly #gate: Gate;
  readonly #isNew: boolean;
  #raised: unknown;

  static async load(holder: Holder, plan: Plan, eventsPerCommit?: number): Promise<Visit> {
    const { place, lease } = holder;
    const record = await place.record(lease.found.state);
    await holder.tidy();
    return new Visit(holder, plan, record, record && await bodyOf(place, record), eventsPerCommit);
  }

  private constructor(
    holder: Holder,
    plan: Plan,
    record: StoredRecord | undefined,
    body: Body | undefined,
    eventsPerCommit: number | undefined,
  ) {
    const commit = () => this.#gate.commit();
    const system = systemOf(holder.place, body, (module) => withBatchesHeld(module, commit));
    const runtime = runtimeOf(system);
    const { reconciler } = runtime;
    for (const id of body?.disabled ?? []) reconciler.constraints.get(id)?.setEnabled(false);
    this.#plan = plan;
    this.#system = system;
    this.#isNew = !record;
    this.#log = new WorkLog(runtime, body?.work ?? []);
    this.#committer = new Committer(system, this.#log, holder, record);
    this.#gate = new Gate(runtime, this.#log, this.#committer);
    this.mailroom = new Mailroom(system, holder, this.#gate, this.#committer, eventsPerCommit);
    holder.lease.onLost = this.#gate.fail;
    // With no `settle()` pending, the "throw" strategy's error would be uncaught and end the server.
    reconciler.raise = (error) => this.#raised ??= error;
  }

  get isPoisoned(): boolean {
    return this.#committer.isPoisoned;
  }

  async run(): Promise<{ state: State; isOver: boolean }> {
    const { mailroom } = this;
    const [system, gate, log, { apply, signal }] = [
      this.#system,
      this.#gate,
      this.#log,
      this.#plan,
    ];
    const { settle } = system;
    const guarded = (step: unknown) => Promise.race([gate.failure, step]);
    const settled = async () => {
      do await guarded(gate.committing ?? settle()); while (!system.isSettled || gate.committing);
    };
    const stop = () => gate.fail(signal);
    signal?.addEventListener("abort", stop);
    try {
      system.start();
      await guarded(system.whenReady());
      if (!this.#isNew) {
        do {
          gate.open(false);
          await guarded(mailroom.open());
          await settled();
          if (apply || log.owesMore) await guarded(gate.catchUp());
          review();
        } while (log.restartOwed());
      } else await guarded(mailroom.open());
      if (apply && !this.#raised) await guarded(transaction(system, gate, mailroom, apply));
      gate.open(true);
      await guarded(mailroom.open());
      await settled();
      if (runtimeOf(system).isDestroyed) throw destroyedError("run()");

      mailroom.end();
      gate.close();
      const committed = this.#committer.commit(true);
      const state = stateOf(system);
      system.destroy();
      await committed;
      if (this.#raised) throw this.#raised;
      return { state, isOver: true };
    } catch (error) {
      if (signal && error === signal) return { state: stateOf(system), isOver: false };
      throw error;
    } finally {
      signal?.removeEventListener("abort", stop);
      mailroom.end();
      gate.close();
      system.destroy();
      await gate.committing;
    }
  }
}

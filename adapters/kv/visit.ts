import type { System } from "../../core/contract/system.ts";
import { review } from "../../core/reconcile/changes/review.ts";
import { runtimeOf } from "../../core/system/runtime.ts";
import { destroyedError } from "../../core/system/subscriptions.ts";
import { withBatchesHeld } from "./batches.ts";
import { Committer } from "./committer.ts";
import { Gate } from "./gate.ts";
import type { Holder } from "./holder.ts";
import { bodyOf, type State, stateOf, systemOf } from "./state.ts";
import { WorkLog } from "./work_log.ts";

/** The callback of `run`. */
export type Apply = (system: System) => unknown;

/** One system's life in memory: it is loaded, finishes its old work, is changed, and is stored. */
export async function visit(holder: Holder, apply?: Apply): Promise<State> {
  const { place, lease } = holder;
  const record = await place.record(lease.found.state);
  await holder.tidy();
  const body = record && await bodyOf(place, record);
  const system = systemOf(place, body, (module) => withBatchesHeld(module, () => gate.commit()));
  const runtime = runtimeOf(system);
  const { reconciler } = runtime;
  for (const id of body?.disabled ?? []) reconciler.constraints.get(id)?.setEnabled(false);
  const log = new WorkLog(runtime, body?.work ?? []);
  const committer = new Committer(runtime, log, holder, record);
  const gate: Gate = new Gate(runtime, log, committer);
  lease.onLost = gate.fail;
  // With no `settle()` pending, the "throw" strategy's error would be uncaught and end the server.
  let raised: unknown;
  reconciler.raise = (error) => raised ??= error;

  const { settle } = system;
  /** Waits for `step`, unless the lease is lost or a commit fails first. */
  const guarded = (step: unknown) => Promise.race([gate.failure, step]);
  const settled = async () => {
    do await guarded(gate.committing ?? settle()); while (!system.isSettled || gate.committing);
  };

  try {
    system.start();
    await guarded(system.whenReady());
    // Old work comes first, so that the callback finds what it would have found without a crash.
    if (record) {
      do {
        gate.open(false);
        await settled();
        if (apply || log.owesMore) await guarded(gate.catchUp());
        review();
      } while (log.restartOwed());
    }
    if (apply && !raised) await guarded(transaction(system, gate, apply));
    gate.open(true);
    await settled();
    if (runtime.isDestroyed) throw destroyedError("run()");

    gate.close();
    // The commit looks at the system first: computing the state may set more `hasPassed` alarms.
    const committed = committer.commit(true);
    const state = stateOf(system);
    system.destroy();
    await committed;
    if (raised) throw raised;
    return state;
  } finally {
    gate.close();
    system.destroy();
    await gate.committing;
  }
}

/**
 * Calls `apply` behind a closed gate, so that nothing is kept if it throws. The gate opens while it
 * waits for `settle()` or `when()`, which could otherwise never end.
 */
async function transaction(system: System, gate: Gate, apply: Apply): Promise<void> {
  const { settle, when } = system;
  let waits = 0;
  let isInside = true;
  const opening = <A extends unknown[]>(wait: (...args: A) => Promise<void>) => {
    return async (...args: A) => {
      if (!isInside || runtimeOf(system).isDestroyed) return wait(...args);
      waits++;
      gate.open(true);
      try {
        await wait(...args);
      } finally {
        // With the lease lost there is nothing to commit, and `run` has already rejected.
        if (isInside && !runtimeOf(system).isDestroyed) await gate.commit();
        if (--waits === 0 && isInside) gate.close();
      }
    };
  };
  gate.close();
  try {
    await apply(Object.assign(system, { settle: opening(settle), when: opening(when) }));
  } finally {
    isInside = false;
    gate.close();
  }
}

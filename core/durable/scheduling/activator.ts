import {
  Activation,
  type ActivationPlan,
  type ActivationResult,
} from "../activation/activation.ts";
import type { InboxProcessor } from "../activation/inbox_processor.ts";
import { stateIn } from "../activation/state.ts";
import type { Apply } from "../activation/transaction.ts";
import { deleteDropped } from "../events/dropped.ts";
import { deleteTimers } from "../events/timers.ts";
import { isTaken, type Observation } from "../leases/lease_monitor.ts";
import { LeaseQueue, type LeaseTask } from "../leases/lease_queue.ts";
import type { RecordWriter } from "../leases/record_writer.ts";
import { SharedLimit } from "../limits/shared_limit.ts";
import { report } from "../reporting.ts";
import type { Settings } from "../settings.ts";
import { refuseNewer } from "../storage/format.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import type { State } from "../system_access.ts";
import { backoff, sleep } from "../waiting.ts";
import { Quarantine, SUSPECT_CRASHES } from "./quarantine.ts";
import { type Slot, Slots } from "./slots.ts";

/** The `holdMs` of an activation that no caller waits for. */
const HOLD_MS = 1000;

/** With a `stop` nobody waits for the activation, and it ends when that says so. */
export type BackgroundPlan = Pick<ActivationPlan, "stop" | "deletesExpired">;

/** What one call of `durableSystems` has in its process, and the ways in which it takes an id. */
export class Activator {
  readonly settings: Settings;
  readonly leases: LeaseQueue = new LeaseQueue();
  readonly slots: Slots;
  readonly limits: SharedLimit[];
  /** Called when a holder leaves events behind. */
  onEventsLeft: ((keys: RecordKeys) => void) | undefined;
  readonly #quarantine: Quarantine;
  /** By id, what takes in the events of an activation under way. */
  readonly #processors = new Map<string, InboxProcessor>();

  constructor(settings: Settings) {
    this.settings = settings;
    this.slots = new Slots(settings);
    this.limits = Object.keys(settings.limits ?? {}).map((id) => new SharedLimit(settings, id));
    this.#quarantine = new Quarantine(settings, this.slots);
  }

  /** Activates an id for a caller, who waits until the system has settled. */
  async run(keys: RecordKeys, apply?: Apply): Promise<State> {
    const { clock, holdMs = Infinity } = this.settings;
    const task = (apply?: Apply): LeaseTask<ActivationResult> => (writer, onIdle) =>
      this.#activate(writer, { apply, holdMs, onIdle });
    let result = await this.leases.hold(keys, task(apply));
    // Another call took the id while this one only waited. It carries on when that is done.
    for (let tries = 4; !result.isOver; tries++) {
      await sleep(clock, backoff(tries, 1000));
      const found = await this.leases.monitor.observe(keys);
      const head = keys.headIn(found.state);
      if (!head) break;
      if (head.dueAt === null) return await stateIn(keys, found.state) ?? result.state;
      result = (await this.leases.tryHold(keys, found, task()))?.result ?? result;
    }
    return result.state;
  }

  /** Activates an id for what is due, if the id is still free. Says whether it did. */
  async activateIfFree(
    keys: RecordKeys,
    found: Observation,
    given: Slot,
    plan: BackgroundPlan,
  ): Promise<boolean> {
    const { stop } = plan;
    const { clock, version, holdMs = stop ? HOLD_MS : Infinity } = this.settings;
    if (this.leases.has(keys.id) || isTaken(found.leaseStatus)) return false;
    const head = keys.headIn(found.state);
    const hasWork = (head?.dueAt ?? Infinity) <= clock.now() || head?.waitsFor;
    // An activation could do nothing about the events of newer code, and the id would stay due.
    if (!hasWork) refuseNewer(found.inbox.value, keys.name, version);

    let slot = given;
    if (found.crashes >= SUSPECT_CRASHES) {
      const turn = this.#quarantine.take(found.crashes, stop);
      given.release();
      slot = await turn;
    }
    try {
      if (stop?.isStopped) return false;
      const held = await this.leases.tryHold(keys, found, (writer, letNextTry) => {
        const onIdle = () => {
          letNextTry();
          slot.idle();
        };
        return this.#activate(writer, { ...plan, holdMs, onStart: slot.start, onIdle });
      });
      return held !== undefined;
    } finally {
      slot.release();
    }
  }

  /** Deletes all that an id has, once no holder is at work on it. */
  delete(keys: RecordKeys): Promise<void> {
    return this.leases.hold(keys, async (writer) => {
      const { lease } = writer;
      await deleteTimers(keys, lease.found.timers);
      await deleteDropped(keys, (build) => lease.commit({ build }));
      await writer.erase();
    });
  }

  /** Has an activation under way in this process read its inbox now. */
  checkInbox({ id }: RecordKeys): void {
    this.#processors.get(id)?.check().catch((error) => report(this.settings, error));
  }

  async #activate(writer: RecordWriter, plan: Omit<ActivationPlan, "limits">) {
    const { keys, inbox } = writer;
    const activation = await Activation.load(writer, { ...plan, limits: this.limits });
    this.#processors.set(keys.id, activation.events);
    try {
      return await activation.run();
    } finally {
      if (this.#processors.get(keys.id) === activation.events) this.#processors.delete(keys.id);
      if (inbox.hasLeftEvents && !plan.stop?.isStopped) this.onEventsLeft?.(keys);
    }
  }
}

import { refuseNewer } from "../storage/format.ts";
import type { RecordWriter } from "../leases/record_writer.ts";
import { isTaken, type Observation } from "../leases/lease_monitor.ts";
import type { InboxProcessor } from "../activation/inbox_processor.ts";
import type { StopSignal } from "../stop_signal.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { backoff, report, type Settings, sleep } from "../settings.ts";
import { Slots } from "./slots.ts";
import type { State } from "../system_access.ts";
import { stateIn } from "../activation/state.ts";
import { LeaseQueue } from "../leases/lease_queue.ts";
import type { Apply } from "../activation/transaction.ts";
import {
  Activation,
  type ActivationPlan,
  type ActivationResult,
} from "../activation/activation.ts";

/** The `holdMs` of a visit that no caller waits for. */
const HOLD_MS = 1000;
/** After so many holders in a row have died, an id is visited alone. */
const SUSPECT_CRASHES = 2;

/** What one call of `durableSystems` has in its process, and the ways in which it visits an id. */
export class Activator {
  readonly settings: Settings;
  readonly turns: LeaseQueue = new LeaseQueue();
  readonly slots: Slots;
  /** Called when a holder leaves events behind. */
  onMailLeft: ((keys: RecordKeys) => void) | undefined;
  /** By id, where the events of a visit under way are taken in. */
  readonly #mailrooms = new Map<string, InboxProcessor>();

  constructor(settings: Settings) {
    this.settings = settings;
    this.slots = new Slots(settings);
  }

  /** A visit for a caller, who waits until the system has settled. */
  async run(keys: RecordKeys, apply?: Apply): Promise<State> {
    const { holdMs = Infinity } = this.settings;
    const visit =
      (plan: Omit<ActivationPlan, "onRest">) => (holder: RecordWriter, onRest: () => void) =>
        this.#visit(holder, { ...plan, onRest });
    let { state, isOver } = await this.turns.hold(keys, visit({ apply, holdMs }));
    // Another call took the id while this one only waited. It carries on when that is done.
    for (let tries = 4; !isOver; tries++) {
      await sleep(this.settings, backoff(tries, 1000));
      const found = await this.turns.monitor.look(keys);
      if (found.state.versionstamp === null) break;
      if (keys.headIn(found.state)!.dueAt === null) {
        return await stateIn(keys, await keys.record(found.state)) ?? state;
      }
      const visited = await this.turns.tryHold(keys, found, visit({ holdMs }));
      if (visited) ({ state, isOver } = visited.result);
    }
    return state;
  }

  /**
   * A visit for what is due, if the id is still free. It says whether there was one. `leave` is
   * called as soon as it needs no slot. With a `halt` nobody waits for it, and it ends when that is called.
   */
  async tend(keys: RecordKeys, found: Observation, leave: () => void, stop?: StopSignal) {
    const { turns, settings: { version, holdMs = stop ? HOLD_MS : Infinity } } = this;
    if (turns.has(keys.id) || isTaken(found.leaseStatus)) return false;
    // A visit could do nothing about those events, and the id would stay due.
    if (!((keys.headIn(found.state)?.dueAt ?? Infinity) <= this.settings.clock.now())) {
      refuseNewer(found.inbox.value, keys.name, version);
    }
    if (found.crashes >= SUSPECT_CRASHES) {
      leave();
      leave = await this.slots.takeAll(stop);
    }
    try {
      return !stop?.isStopped && !!await turns.tryHold(keys, found, (holder, pass) => {
        return this.#visit(holder, { holdMs, stop, onRest: () => (pass(), leave()) });
      });
    } finally {
      leave();
    }
  }

  /** Has a visit under way in this process look at its inbox now. */
  alert({ id }: RecordKeys): void {
    this.#mailrooms.get(id)?.check().catch((error) => report(this.settings, error));
  }

  async #visit(holder: RecordWriter, plan: ActivationPlan): Promise<ActivationResult> {
    const { keys, inbox } = holder;
    const visit = await Activation.load(holder, plan);
    this.#mailrooms.set(keys.id, visit.events);
    try {
      return await visit.run();
    } finally {
      if (this.#mailrooms.get(keys.id) === visit.events) this.#mailrooms.delete(keys.id);
      if (inbox.hasNews && !plan.stop?.isStopped) this.onMailLeft?.(keys);
    }
  }
}

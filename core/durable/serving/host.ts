import { refuseNewer } from "../store/format.ts";
import type { Holder } from "../holding/holder.ts";
import { isTaken, type Sighting } from "../holding/lookout.ts";
import type { Mailroom } from "../visiting/mailroom.ts";
import type { Halt } from "../store/halt.ts";
import type { Place } from "../store/place.ts";
import { backoff, report, type Settings, sleep } from "../store/settings.ts";
import { Slots } from "./slots.ts";
import type { State } from "../system_access.ts";
import { stateIn } from "../visiting/state.ts";
import { Turns } from "../holding/turns.ts";
import type { Apply } from "../visiting/transaction.ts";
import { type Outcome, type Plan, Visit } from "../visiting/visit.ts";

/** The `holdMs` of a visit that no caller waits for. */
const HOLD_MS = 1000;
/** After so many holders in a row have died, an id is visited alone. */
const SUSPECT_CRASHES = 2;

/** What one call of `durableSystems` has in its process, and the ways in which it visits an id. */
export class Host {
  readonly settings: Settings;
  readonly turns: Turns = new Turns();
  readonly slots: Slots;
  /** Called when a holder leaves events behind. */
  onMailLeft: ((place: Place) => void) | undefined;
  /** By id, where the events of a visit under way are taken in. */
  readonly #mailrooms = new Map<string, Mailroom>();

  constructor(settings: Settings) {
    this.settings = settings;
    this.slots = new Slots(settings);
  }

  /** A visit for a caller, who waits until the system has settled. */
  async run(place: Place, apply?: Apply): Promise<State> {
    const { holdMs = Infinity } = this.settings;
    const visit = (plan: Omit<Plan, "onRest">) => (holder: Holder, onRest: () => void) =>
      this.#visit(holder, { ...plan, onRest });
    let { state, isOver } = await this.turns.hold(place, visit({ apply, holdMs }));
    // Another call took the id while this one only waited. It carries on when that is done.
    for (let tries = 4; !isOver; tries++) {
      await sleep(this.settings, backoff(tries, 1000));
      const found = await this.turns.lookout.look(place);
      if (found.state.versionstamp === null) break;
      if (place.headIn(found.state)!.dueAt === null) {
        return await stateIn(place, await place.record(found.state)) ?? state;
      }
      const visited = await this.turns.tryHold(place, found, visit({ holdMs }));
      if (visited) ({ state, isOver } = visited.result);
    }
    return state;
  }

  /**
   * A visit for what is due, if the id is still free. It says whether there was one. `leave` is
   * called as soon as it needs no slot. With a `halt` nobody waits for it, and it ends when that is called.
   */
  async tend(place: Place, found: Sighting, leave: () => void, halt?: Halt) {
    const { turns, settings: { version, holdMs = halt ? HOLD_MS : Infinity } } = this;
    if (turns.has(place.id) || isTaken(found.standing)) return false;
    // A visit could do nothing about those events, and the id would stay due.
    if (!((place.headIn(found.state)?.dueAt ?? Infinity) <= this.settings.clock.now())) {
      refuseNewer(found.inbox.value, place.name, version);
    }
    if (found.crashes >= SUSPECT_CRASHES) {
      leave();
      leave = await this.slots.takeAll(halt);
    }
    try {
      return !halt?.isCalled && !!await turns.tryHold(place, found, (holder, pass) => {
        return this.#visit(holder, { holdMs, halt, onRest: () => (pass(), leave()) });
      });
    } finally {
      leave();
    }
  }

  /** Has a visit under way in this process look at its inbox now. */
  alert({ id }: Place): void {
    this.#mailrooms.get(id)?.check().catch((error) => report(this.settings, error));
  }

  async #visit(holder: Holder, plan: Plan): Promise<Outcome> {
    const { place, inbox } = holder;
    const visit = await Visit.load(holder, plan);
    this.#mailrooms.set(place.id, visit.mailroom);
    try {
      return await visit.run();
    } finally {
      if (this.#mailrooms.get(place.id) === visit.mailroom) this.#mailrooms.delete(place.id);
      if (inbox.hasNews && !plan.halt?.isCalled) this.onMailLeft?.(place);
    }
  }
}

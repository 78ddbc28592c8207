import type { Plugin, System } from "../../contract/mod.ts";
import { persistencePlugin } from "../../plugins/persistence/plugin.ts";
import type { PersistencePlugin } from "../../plugins/persistence/types.ts";
import type { Clock } from "../../timer.ts";
import { createSystem } from "../../system/mod.ts";
import type { Plan } from "./plan.ts";
import type { World } from "./world.ts";

/**
 * The pause before a save, which marks its timer as no step. A page saves when it is hidden, so
 * whether it has saved before makes no difference to what the next one loads.
 */
const NEVER = 2 ** 31 - 2;

/** The system of one schedule, and the storage that outlives it. */
export class Page {
  system!: System;
  readonly #plan: Plan;
  readonly #world: World;
  readonly #clock: Clock;
  readonly #plugins: Plugin[];
  #stored = new Map<string, string>();
  #persistence: PersistencePlugin | undefined;

  constructor(plan: Plan, world: World, clock: Clock, plugins: Plugin[]) {
    this.#plan = plan;
    this.#world = world;
    this.#clock = {
      now: clock.now,
      setTimeout: (callback, ms) => ms === NEVER || clock.setTimeout(callback, ms),
      clearTimeout: clock.clearTimeout,
    };
    this.#plugins = plugins;
  }

  /** Makes a system, not started, from what was last saved. */
  open(): void {
    const plan = this.#plan;
    const plugins = [...this.#plugins, ...plan.plugins?.() ?? []];
    if (plan.faults.includes("reload")) {
      const stored = this.#stored;
      plugins.push(
        this.#persistence = persistencePlugin({
          ...plan.persistence,
          key: "explore",
          debounce: NEVER,
          storage: { getItem: (key) => stored.get(key), setItem: stored.set.bind(stored) },
        }),
      );
    }
    const services = this.#world.connect();
    this.system = createSystem({ ...plan.system, services, plugins, clock: this.#clock } as never);
  }

  /** Saves, as a page does when it is hidden. */
  save(): void {
    this.#persistence!.flush();
    this.#stored = new Map(this.#stored);
  }

  /** Ends the system as a closed tab does: nothing that it does from here on is stored or sent. */
  close(): void {
    this.#world.disconnect();
    this.system?.destroy();
  }
}

import type { Plugin, System } from "../../contract/mod.ts";
import { type PersistencePlugin, persistencePlugin } from "../../plugins/mod.ts";
import { createSystem } from "../../system/mod.ts";
import type { Clock } from "../../timer.ts";
import type { FakeServices } from "./fake_services.ts";
import type { Plan } from "./plan.ts";

/**
 * The debounce of saves. The clock ignores a timer of this length, so saving adds no steps to a
 * schedule. That loses nothing: a page also saves when it is hidden, just before a reload.
 */
const NEVER = 2 ** 31 - 2;

/** The system of one schedule, and the storage that outlives it. */
export class SimulatedPage {
  system!: System;
  readonly #plan: Plan;
  readonly #services: FakeServices;
  readonly #clock: Clock;
  readonly #plugins: Plugin[];
  #stored = new Map<string, string>();
  #persistence: PersistencePlugin | undefined;

  constructor(plan: Plan, services: FakeServices, clock: Clock, plugins: Plugin[]) {
    this.#plan = plan;
    this.#services = services;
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
      this.#persistence = persistencePlugin({
        ...plan.persistence,
        key: "explore",
        debounce: NEVER,
        storage: { getItem: (key) => stored.get(key), setItem: stored.set.bind(stored) },
      });
      plugins.push(this.#persistence);
    }
    const services = this.#services.connect();
    this.system = createSystem({ ...plan.system, services, plugins, clock: this.#clock } as never);
  }

  /** Saves, as a page does when it is hidden. */
  save(): void {
    this.#persistence!.flush();
    // The old plugin keeps the old map, so its later writes cannot reach the next system.
    this.#stored = new Map(this.#stored);
  }

  /** Ends the system as a closed tab does: nothing that it does from here on is stored or sent. */
  close(): void {
    this.#services.disconnect();
    this.system?.destroy();
  }
}

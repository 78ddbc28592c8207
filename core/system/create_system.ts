import {
  type CreateSystem,
  invalidSystem,
  type OptionsSpec,
  RUNTIME,
  StoreFacade,
  when,
} from "../store/mod.ts";
import { withChecks } from "../checks/mod.ts";
import type { Feature } from "../contract/mod.ts";
import { withEffects } from "../effects/mod.ts";
import { withFactStore, withModules, withTicks } from "../features/mod.ts";
import { read } from "../graph/mod.ts";
import { withHistory } from "../history/mod.ts";
import { withInspection } from "../inspection/mod.ts";
import { withConstraints, withRunKeys } from "../reconcile/mod.ts";
import { schedulerOf } from "../scheduler/mod.ts";
import { withSnapshots } from "../snapshots/mod.ts";

const ALL_FEATURES: Feature[] = [
  withChecks,
  withHistory,
  withConstraints,
  withRunKeys,
  withEffects,
  withSnapshots,
  withInspection,
  withModules,
  withTicks,
  withFactStore,
];

/**
 * Makes a store with every feature. Facts can be read and written at once; `start()` begins
 * reconciling.
 *
 * ```ts
 * import { createModule, createSystem, t } from "@setpoint/core";
 *
 * const counter = createModule("counter", { schema: { facts: { count: t.number().default(0) } } });
 * using system = createSystem({ module: counter });
 * system.start();
 * system.facts.count++;
 * await system.settle();
 * ```
 */
export const createSystem: CreateSystem = ((options: OptionsSpec | undefined) => {
  if (!options?.module === !options?.modules) {
    throw invalidSystem('createSystem() needs "module" or "modules".');
  }
  // In Node 20, a spread with more keys gives each copy a hidden class of its own, which is slow.
  return new SystemFacade(Object.assign({}, options, { features: ALL_FEATURES }));
}) as unknown as CreateSystem;

/** Plugins see these members during construction, so none of them can be a field. */
class SystemFacade extends StoreFacade {
  override get [Symbol.toStringTag](): string {
    return "System";
  }

  get isInitialized(): boolean {
    return true;
  }

  get isReady(): boolean {
    const runtime = this[RUNTIME];
    read(runtime.activity);
    return schedulerOf(runtime).isReady;
  }

  /** Like `settle()`, it resolves on `destroy()`, which is all that could make `when` reject here. */
  get whenReady(): () => Promise<void> {
    return () => when(this[RUNTIME], () => this.isReady).catch(() => {});
  }
}

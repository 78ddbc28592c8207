import type { StartedSystem, SystemConfig } from "./resource.ts";
import { buildTopology } from "./topology.ts";
import { type LifecycleOptions, walk } from "./walk.ts";

/** The outcome of {@linkcode haltSystem}. */
export interface SystemHaltResult {
  /** The error of each resource that failed to halt. */
  errors: Map<string, Error>;
}

/**
 * The state of a started system. Its entries are not enough, since an instance may be `undefined`.
 */
interface Lifetime {
  /** The ids that have started and not yet been halted. */
  live: Set<string>;
  /** The options of the start, which are the defaults for the halt. */
  options?: LifecycleOptions;
  /** The latest halt. A second halt waits for it, so that dependents still halt first. */
  halting?: Promise<unknown>;
}

/** The lifetime of each system, kept beside it so that its entries are only the user's. */
export const lifetimes: WeakMap<object, Lifetime> = new WeakMap();

/**
 * Halts each resource that started, once, as soon as its dependents have halted or failed to.
 * `options` default to those that the system was started with.
 */
export async function haltSystem<Config extends SystemConfig>(
  config: Config,
  system: StartedSystem<Config>,
  options?: LifecycleOptions,
): Promise<SystemHaltResult> {
  const { shutdownOrder, dependents } = buildTopology(config);
  // For a system that was copied or built by hand, every defined entry counts as started.
  const lifetime = lifetimes.get(system) ??
    { live: new Set(Object.keys(system).filter((id) => system[id] !== undefined)) };
  lifetimes.set(system, lifetime);

  const halt = () =>
    walk(shutdownOrder, dependents, { ...lifetime.options, ...options }, async (id, expiry) => {
      if (lifetime.live.delete(id)) await Promise.race([config[id].halt?.(system[id]), expiry]);
    });
  const halting = Promise.resolve(lifetime.halting).then(halt, halt);
  lifetime.halting = halting;
  return { errors: await halting };
}

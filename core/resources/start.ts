import { throwIfAborted } from "../abort.ts";
import { messageOf } from "../error.ts";
import { haltSystem, lifetimes } from "./halt.ts";
import {
  dependenciesOf,
  resourceError,
  type StartedSystem,
  type SystemConfig,
} from "./resource.ts";
import { buildTopology, type SystemTopology, tableOf } from "./topology.ts";
import { type LifecycleOptions, walk } from "./walk.ts";

/** The options of {@linkcode startSystem}. */
export interface StartOptions extends LifecycleOptions {
  /**
   * Gives up on the starts under way and skips the rest. What has started stays up until halted.
   */
  signal?: AbortSignal;
}

/** A started system. Disposing of it halts it, and throws if a resource fails to halt. */
export interface SystemStartResult<Config extends SystemConfig> extends AsyncDisposable {
  /** The instances by id. */
  system: StartedSystem<Config>;
  /** Why each resource that did not start failed or was skipped. */
  errors: Map<string, Error>;
  /** The dependency graph. */
  topology: SystemTopology;
}

/**
 * Starts each resource as soon as its dependencies have. Failures are collected in `errors`: this
 * rejects only for a mistake in `config` or `options`, before anything starts.
 */
export function startSystem<Config extends SystemConfig>(
  config: Config,
  options?: StartOptions,
): Promise<SystemStartResult<Config>> {
  return launch(config, options);
}

/** `startSystem`, with a choice of whether to wait for the starts under way after an abort. */
export async function launch<Config extends SystemConfig>(
  config: Config,
  options: StartOptions = {},
  { waitsAfterAbort = false } = {},
): Promise<SystemStartResult<Config>> {
  const { signal } = options;
  const topology = buildTopology(config);
  const system = tableOf(topology.startupOrder, () => undefined) as StartedSystem<Config>;
  const live = new Set<string>();
  // One abort listener serves every start, since adding a listener gets slower with their number.
  const aborts = new Map<string, () => void>();
  const abortAll = () => aborts.forEach((abort) => abort());

  async function assertAndStart(id: string, signal: AbortSignal): Promise<unknown> {
    const deps = tableOf(topology.graph[id], (other) => system[other]);
    try {
      await config[id].assert?.(deps);
    } catch (thrown) {
      throw resourceError("ASSERT_FAILED", id, `failed: ${messageOf(thrown)}`, thrown);
    }
    throwIfAborted(signal);
    return config[id].start(deps, { signal });
  }

  async function start(id: string, expiry: Promise<unknown>): Promise<void> {
    const aborted = () => resourceError("START_ABORTED", id, "was aborted.", signal?.reason);
    if (signal?.aborted) throw aborted();
    const [required] = dependenciesOf(config[id]);
    for (const other of required) {
      if (!live.has(other)) {
        throw resourceError("DEPENDENCY_FAILED", id, `depends on "${other}", which failed.`);
      }
    }

    const controller = new AbortController();
    const abandoned = new Promise((_, reject) => {
      aborts.set(id, () => waitsAfterAbort ? controller.abort(aborted()) : reject(aborted()));
    });
    const starting = assertAndStart(id, controller.signal);
    try {
      (system as Record<string, unknown>)[id] = await Promise.race([starting, abandoned, expiry]);
      live.add(id);
    } catch (error) {
      controller.abort(error);
      // If the start succeeds after all, halt its instance here, since no caller will receive it.
      starting.then((late) => config[id].halt?.(late), () => {})
        .catch((thrown) => console.error(haltError(id, thrown)));
      throw error;
    } finally {
      aborts.delete(id);
    }
  }

  lifetimes.set(system, { live, options });
  signal?.addEventListener("abort", abortAll);
  const errors = await walk(topology.startupOrder, topology.graph, options, start);
  signal?.removeEventListener("abort", abortAll);

  return {
    system,
    errors,
    topology,
    async [Symbol.asyncDispose]() {
      const { errors } = await haltSystem(config, system);
      if (errors.size) throw haltError([...errors.keys()].join(", "), errors);
    },
  };
}

function haltError(id: string, cause: unknown): Error {
  return resourceError("HALT_FAILED", id, "failed to halt.", cause);
}

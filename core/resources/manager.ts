import { SetpointError } from "../error.ts";
import { haltSystem } from "./halt.ts";
import type { StartedSystem, SystemConfig } from "./resource.ts";
import { launch } from "./start.ts";
import type { LifecycleOptions } from "./walk.ts";

/** Holds one system at a time, started on demand. Its functions can be passed around unbound. */
export interface SystemManager<Config extends SystemConfig> {
  /** The resources that it starts. */
  config: Config;
  /**
   * The system, started by the first call. Rejects for a mistake in `config`, after which the next
   * call tries again, or if the system is destroyed before it has started.
   */
  getSystem: () => Promise<StartedSystem<Config>>;
  /** Aborts any start-up, forgets the system at once, and resolves when all of it has halted. */
  destroySystem: () => Promise<void>;
  /** The system, or `null` until start-up has ended. */
  getCurrentSystem: () => StartedSystem<Config> | null;
  /** The errors of start-up by resource, or `null` until it has ended. */
  getStartupErrors: () => Map<string, Error> | null;
  /** Whether start-up is under way. */
  isStarting: () => boolean;
  /** Whether there is a system, even one in which some resources failed. */
  isStarted: () => boolean;
  /** Calls `listener` when start-up begins or ends, and on destroy. Returns its remover. */
  subscribe: (listener: () => void) => () => void;
}

/** The system that a manager holds. */
export type ManagedSystem<Manager> = Manager extends SystemManager<infer Config>
  ? StartedSystem<Config>
  : never;

/** Makes a manager, which starts nothing until `getSystem()` is called. */
export function createSystemManager<Config extends SystemConfig>(
  config: Config,
  options?: LifecycleOptions,
): SystemManager<Config> {
  const listeners = new Set<() => void>();
  let controller: AbortController | undefined;
  let promise: Promise<StartedSystem<Config>> | null = null;
  let system: StartedSystem<Config> | null = null;
  let errors: Map<string, Error> | null = null;
  // Starts and halts take turns, so that two systems never compete for a port or a file.
  let turn: Promise<unknown> = Promise.resolve();

  function notify(): void {
    for (const listener of [...listeners]) {
      try {
        listener();
      } catch (error) {
        console.error(error);
      }
    }
  }

  async function halt(running: StartedSystem<Config>): Promise<void> {
    report((await haltSystem(config, running)).errors);
  }

  async function start(signal: AbortSignal): Promise<StartedSystem<Config>> {
    try {
      // Patient, so that what is still starting can be halted before its dependencies are.
      const result = await launch(config, { ...options, signal }, true);
      if (signal.aborted) {
        // What the abort itself cut short is no failure, but the rest would go unheard.
        report([...result.errors].filter(([, error]) => !isAbort(error)));
        await halt(result.system);
        throw new SetpointError("START_ABORTED", "destroySystem() was called during start-up.");
      }
      report(errors = result.errors);
      return system = result.system;
    } catch (error) {
      if (!signal.aborted) {
        promise = null;
        report(errors = new Map([[(error as SetpointError).sourceId ?? "", error as Error]]));
      }
      throw error;
    } finally {
      if (!signal.aborted) notify();
    }
  }

  return {
    config,
    getSystem() {
      if (promise) return promise;
      const { signal } = controller = new AbortController();
      const started = promise = turn.then(() => start(signal));
      turn = started.catch(() => {});
      errors = null;
      notify();
      return started;
    },
    async destroySystem() {
      const running = system;
      if (running) turn = turn.then(() => halt(running));
      if (promise || errors) {
        promise = system = errors = null;
        controller?.abort();
        notify();
      }
      await turn;
    },
    getCurrentSystem: () => system,
    getStartupErrors: () => errors,
    isStarting: () => !!promise && !system,
    isStarted: () => !!system,
    subscribe(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
  };
}

/** A manager's callers are handed no errors, so they are logged. */
function report(errors: Iterable<[id: string, error: Error]>): void {
  for (const [id, error] of errors) console.error(`Resource "${id}" failed:`, error);
}

function isAbort(error: Error): boolean {
  return (error as SetpointError).code === "START_ABORTED";
}

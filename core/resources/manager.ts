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
  // Starts and halts are queued behind this promise, so two systems never compete for a port.
  let queue: Promise<unknown> = Promise.resolve();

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
      // After an abort, wait for the starts under way, so they can halt before their dependencies.
      const result = await launch(config, { ...options, signal }, { waitsAfterAbort: true });
      if (signal.aborted) {
        // An aborted start is not a failure. Other errors are logged, since no caller will get
        // them.
        report([...result.errors].filter(([, error]) => !isAbort(error)));
        await halt(result.system);
        throw new SetpointError("START_ABORTED", "destroySystem() was called during start-up.");
      }
      errors = result.errors;
      report(errors);
      system = result.system;
      return system;
    } catch (error) {
      if (!signal.aborted) {
        promise = null;
        errors = new Map([[(error as SetpointError).sourceId ?? "", error as Error]]);
        report(errors);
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
      controller = new AbortController();
      const { signal } = controller;
      const started = queue.then(() => start(signal));
      promise = started;
      queue = started.catch(() => {});
      errors = null;
      notify();
      return started;
    },
    async destroySystem() {
      const running = system;
      if (running) queue = queue.then(() => halt(running));
      if (promise || errors) {
        promise = null;
        system = null;
        errors = null;
        controller?.abort();
        notify();
      }
      await queue;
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

/** Logs the errors of resources, since a manager's promises do not reject with them. */
function report(errors: Iterable<[id: string, error: Error]>): void {
  for (const [id, error] of errors) console.error(`Resource "${id}" failed:`, error);
}

function isAbort(error: Error): boolean {
  return (error as SetpointError).code === "START_ABORTED";
}

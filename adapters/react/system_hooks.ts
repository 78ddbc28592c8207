import {
  createContext,
  createElement,
  type ReactElement,
  type ReactNode,
  useContext,
  useSyncExternalStore,
} from "react";
import { messageOf, SetpointError } from "../../core/error.ts";
import type { StartedSystem, SystemConfig, SystemManager } from "../../core/resources/mod.ts";

export {
  createSystemManager,
  type ManagedSystem,
  type SystemManager,
} from "../../core/resources/mod.ts";

/** How far start-up has come. Exactly one of the four flags is true. */
export interface SystemStatus<Config extends SystemConfig = SystemConfig> {
  /** Nothing has asked for the system yet, or it was destroyed. */
  isIdle: boolean;
  /** Start-up is under way. */
  isLoading: boolean;
  /** Every resource has started. */
  isReady: boolean;
  /** Start-up ended with errors. */
  isError: boolean;
  /** The system, once start-up has ended. */
  system: StartedSystem<Config> | null;
  /** The errors of start-up by resource, once it has ended. */
  errors: Map<string, Error> | null;
  /** Starts the system. After a failure, halts what did start and tries again. */
  startSystem: () => void;
}

/** React's view of one manager's system. */
export interface SystemHooks<Config extends SystemConfig> {
  /** The system. Starts it if need be, suspends until it is up, and throws if a resource failed. */
  useSystem: () => StartedSystem<Config>;
  /** One instance of the system, on the same terms as `useSystem`. */
  useResource: <Id extends keyof Config>(id: Id) => StartedSystem<Config>[Id];
  /** The state of start-up. Starts nothing, and never suspends or throws. */
  useSystemStatus: () => SystemStatus<Config>;
  /** Gives the hooks below it `system` in place of the manager's. */
  SystemProvider: (props: { system: StartedSystem<Config>; children?: ReactNode }) => ReactElement;
}

/** Makes hooks for a manager's system. They never halt it, so it outlives every component. */
export function createSystemHooks<Config extends SystemConfig>(
  manager: SystemManager<Config>,
): SystemHooks<Config> {
  const Provided = createContext<StartedSystem<Config> | null>(null);

  // To render with no system is to start one, so a destroy must not itself cause a render.
  const subscribeToStarts = (listener: () => void) =>
    manager.subscribe(() => {
      if (manager.getStartupErrors()) listener();
    });

  // The manager logs a failure and keeps it for the next render to find.
  const start = () => manager.getSystem().catch(() => {});

  function startSystem(): void {
    if (manager.getStartupErrors()?.size) manager.destroySystem();
    start();
  }

  function useSystem(): StartedSystem<Config> {
    const provided = useContext(Provided);
    const errors = useExternal(subscribeToStarts, manager.getStartupErrors);
    if (provided) return provided;
    if (errors?.size) throw startupError(errors);
    const system = manager.getCurrentSystem();
    if (system) return system;
    // Starting notifies other components, which React forbids while this one renders.
    throw Promise.resolve().then(start);
  }

  function useResource<Id extends keyof Config>(id: Id): StartedSystem<Config>[Id] {
    if (Object.hasOwn(manager.config, id)) return useSystem()[id];
    throw new SetpointError(
      "UNKNOWN_RESOURCE",
      `There is no resource "${String(id)}". Use one of: ${
        Object.keys(manager.config).join(", ")
      }.`,
    );
  }

  function useSystemStatus(): SystemStatus<Config> {
    const provided = useContext(Provided);
    const isLoading = useExternal(manager.subscribe, manager.isStarting) && !provided;
    const managedErrors = useExternal(manager.subscribe, manager.getStartupErrors);
    const errors = provided ? null : managedErrors;
    const system = provided ?? manager.getCurrentSystem();
    const isError = !!errors?.size;
    return {
      isIdle: !system && !isLoading && !isError,
      isLoading,
      isReady: !!system && !isError,
      isError,
      system,
      errors,
      startSystem: provided ? ignore : startSystem,
    };
  }

  return {
    useSystem,
    useResource,
    useSystemStatus,
    SystemProvider: ({ system, children }) =>
      createElement(Provided.Provider, { value: system }, children),
  };
}

function useExternal<Value>(
  subscribe: (listener: () => void) => () => void,
  get: () => Value,
): Value {
  return useSyncExternalStore(subscribe, get, get);
}

function startupError(errors: Map<string, Error>): SetpointError {
  const list = [...errors].map(([id, error]) => `${id}: ${messageOf(error)}`).join("; ");
  const [[sourceId, cause]] = errors;
  return new SetpointError("STARTUP_FAILED", `System startup failed: ${list}`, {
    source: "resource",
    sourceId,
    cause,
  });
}

function ignore(): void {}

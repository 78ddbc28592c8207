import { throwIfAborted } from "../abort.ts";
import type { System } from "../contract/mod.ts";
import type { AnyModule, Services } from "../module/mod.ts";
import { checkerOf } from "../schema/mod.ts";
import { createSystem } from "../system/mod.ts";
import type {
  DerivedOf,
  EitherConfig,
  EventsOf,
  Modules,
  ModuleSpec,
  NamespacedConfig,
  NamespacedSystem,
  OptionsSpec,
  SingleModuleSystem,
  SystemConfig,
} from "../store/mod.ts";
import type { Resource, StartContext } from "./resource.ts";

/** A resource whose instance is a running system. */
export interface SystemResource<Made> extends Resource {
  /** Makes the system, with its dependencies as services, and starts it. */
  start(services: object, context: StartContext): Promise<Made>;
}

/** The forms of `systemResource`. Services given in the options are not dependencies. */
export interface CreateSystemResource {
  /** Makes a resource from modules, each under its namespace. */
  <Ms extends Modules>(
    options: Omit<NamespacedConfig<Ms>, "services"> & { services?: object },
  ): SystemResource<NamespacedSystem<Ms>>;
  /** Makes a resource from one module. */
  <M extends AnyModule>(
    options: Omit<SystemConfig<M>, "services"> & { services?: Partial<Services<M["schema"]>> },
  ): SystemResource<SingleModuleSystem<M["schema"], DerivedOf<M>, EventsOf<M>>>;
  /** Never matches. This overload only makes the compiler's errors shorter. */
  (options: never): never;
  /** Accepts nothing new. The compiler reports the last overload, so this one words its errors. */
  <M extends AnyModule, Ms extends Modules = never>(
    options:
      & EitherConfig<Ms, Omit<SystemConfig<M>, "services">, Omit<NamespacedConfig<Ms>, "services">>
      & { services?: Partial<Services<M["schema"]>> },
  ): SystemResource<System>;
}

/**
 * Makes a constraint system into a resource. It depends on the resources that are named in
 * `schema.services`, has started once its first pass has run, and is destroyed on halt, which
 * waits for any plugin's `flush()`.
 */
export const systemResource: CreateSystemResource = create as unknown as CreateSystemResource;

function create(options: OptionsSpec): Resource {
  const { module, modules = {}, plugins = [], services: given = {} } = options;
  const needs = [module, ...Object.values(modules)]
    .flatMap((each?: ModuleSpec) => Object.entries(each?.schema?.services ?? {}))
    .filter(([name]) => !Object.hasOwn(given, name));
  const required = new Set(
    needs.filter(([, field]) => checkerOf(field)(undefined) !== undefined).map(([name]) => name),
  );
  const optional = new Set(needs.map(([name]) => name).filter((name) => !required.has(name)));

  return {
    dependencies: { required: [...required], optional: [...optional] },
    async start(services: object, { signal }: StartContext): Promise<System> {
      const system: System = createSystem(
        { ...options, services: { ...services, ...given } } as never,
      );
      // If the start is aborted, destroy the system, since loading its stored state may never end.
      signal.addEventListener("abort", system.destroy);
      system.start();
      await system.whenReady();
      throwIfAborted(signal);
      return system;
    },
    async halt(system: System): Promise<void> {
      system.destroy();
      // The last save to an async storage must land before the program exits.
      await Promise.all(plugins.map((plugin) => (plugin as { flush?(): unknown }).flush?.()));
    },
  };
}

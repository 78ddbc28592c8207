import type { System } from "../contract/mod.ts";
import type {
  AnyModule,
  ModuleSchema,
  RequirementOf,
  RequirementType,
  ResolverContext,
  ServiceNames,
  ServicesGiven,
} from "../module/mod.ts";
import { globalClock } from "../timer.ts";
import { createSystem } from "../system/mod.ts";
import {
  type DerivedOf,
  type EitherConfig,
  type EventsOf,
  type Modules,
  type ModuleSpec,
  type NamespacedConfig,
  type NamespacedSystem,
  type OptionsSpec,
  runtimeOf,
  type SingleModuleSystem,
  type SystemConfig,
} from "../store/mod.ts";
import { checkMocks, type ResolverMock, withMocks } from "./mocks.ts";
import { createRecorder, type TestHelpers } from "./recorder.ts";

/** What a test system takes beyond a system's options. */
export interface TestOptions<Mocks = Record<string, ResolverMock>> {
  /** By `"TYPE"` or `"ns.TYPE"`, what happens in place of the resolver's function. */
  mocks?: { resolvers?: Mocks };
}

/** Mocks for one module's requirements, and for its queries and mutations by name. */
export type MocksFor<S extends ModuleSchema> = {
  [
    Type in
      | RequirementType<S>
      | {
        [Name in keyof S["facts"]]: S["facts"][Name] extends { "~type": { reset: unknown } } ? Name
          : never;
      }[keyof S["facts"]]
  ]?: ResolverMock<RequirementOf<S, Type>, ResolverContext<S>>;
};

/** The forms of `createTestSystem`. */
export interface CreateTestSystem {
  /** Makes a test system from modules, each under its namespace. */
  <Ms extends Modules>(
    options: NamespacedConfig<Ms> & TestOptions,
  ): NamespacedSystem<Ms> & TestHelpers;
  /** Makes a test system from one module. */
  <M extends AnyModule>(
    options: SystemConfig<M> & TestOptions<MocksFor<M["schema"]>>,
  ): SingleModuleSystem<M["schema"], DerivedOf<M>, EventsOf<M>> & TestHelpers;
  /** Never matches. This overload only makes the compiler's errors shorter. */
  (options: never): never;
  /** Accepts nothing new. The compiler reports the last overload, so this one words its errors. */
  <M extends AnyModule, Ms extends Modules = never, Names extends string = never>(
    this: ServicesGiven<M, Ms, Names>,
    options:
      & ServiceNames<Names>
      & EitherConfig<
        Ms,
        SystemConfig<M> & TestOptions<MocksFor<M["schema"]>>,
        NamespacedConfig<Ms> & TestOptions
      >,
  ): System & TestHelpers;
}

/**
 * Makes a system, not started, that records what it does and whose resolvers can be mocked.
 *
 * ```ts
 * import { createModule, t } from "@setpoint/core";
 * import { createTestSystem } from "@setpoint/core/testing";
 *
 * const module = createModule("door", {
 *   schema: { facts: { open: t.boolean().default(true) } },
 *   constraints: { shut: { when: (facts) => facts.open, require: { type: "CLOSE" } } },
 * });
 * using system = createTestSystem({ module, mocks: { resolvers: { CLOSE: {} } } });
 * system.start();
 * await system.waitForIdle();
 * system.assertResolverCalled("CLOSE", 1);
 * ```
 */
export const createTestSystem: CreateTestSystem = create as unknown as CreateTestSystem;

function create({ mocks, ...options }: OptionsSpec & TestOptions = {}): object {
  const { module, modules, plugins = [], clock = globalClock } = options;
  const resolvers = checkMocks(mocks);
  const { plugin, onCall, helpers } = createRecorder(() => runtimeOf(system));
  const mocked = (module: ModuleSpec, prefix: string) =>
    withMocks(module, prefix, { mocks: resolvers, clock, onCall });

  const system: { registerModule(namespace: string, module: ModuleSpec): unknown } = createSystem({
    ...options,
    module: module && mocked(module, ""),
    modules: modules && Object.fromEntries(
      Object.entries(modules).map((
        [namespace, each],
      ) => [namespace, mocked(each, `${namespace}.`)]),
    ),
    plugins: [plugin, ...plugins],
  } as never);
  const { registerModule } = system;
  return Object.assign(system, helpers, {
    registerModule: (namespace: string, module: ModuleSpec) =>
      registerModule(namespace, mocked(module, `${namespace}.`)),
  });
}

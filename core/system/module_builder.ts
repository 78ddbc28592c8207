import {
  type ConstraintDef,
  type Derivations,
  type DerivedValues,
  type EffectDef,
  type EventArguments,
  type Handlers,
  invalidModule,
  type ModuleDef,
  type ModuleHooks,
  type ModuleSchema,
  type None,
  type Resolvers,
  type WritableFacts,
} from "../module/mod.ts";
import { createModule } from "../store/mod.ts";

/** A module under construction. Each method gives a new builder, with that part added. */
export interface ModuleBuilder<S extends ModuleSchema, D = None, H = None> {
  /** Sets the first values. */
  init(init: (facts: WritableFacts<S>) => unknown): this;
  /** Adds derivations. */
  derive<More>(derive: More & Partial<Derivations<S>>): ModuleBuilder<S, D & More, H>;
  /** Adds event handlers. */
  events<More>(events: More & Handlers<S>): ModuleBuilder<S, D, H & More>;
  /** Adds constraints. */
  constraints(constraints: Record<string, ConstraintDef<S>>): this;
  /** Adds resolvers. */
  resolvers<const R>(resolvers: Resolvers<S, R>): this;
  /** Adds effects. */
  effects(effects: Record<string, EffectDef<S>>): this;
  /** Adds hooks. */
  hooks(hooks: ModuleHooks<S>): this;
  /** Makes the module. Throws if a declared derivation or event has no function. */
  build(): ModuleDef<S, DerivedValues<S, D>, EventArguments<S, H>>;
}

/**
 * `createModule` as a chain of calls.
 *
 * ```ts
 * import { module, t } from "@setpoint/core";
 *
 * const lamp = module("lamp")
 *   .schema({ facts: { on: t.boolean().default(false) } })
 *   .events({ toggle: (facts) => facts.on = !facts.on })
 *   .build();
 * ```
 */
export function module(
  name: string,
): { schema<S extends ModuleSchema>(schema: S): ModuleBuilder<S> } {
  return builderOf(name, {}) as never;
}

const PARTS = ["derive", "events", "constraints", "resolvers", "effects", "hooks"] as const;

type Config = { schema?: ModuleSchema; init?: unknown } & { [K in typeof PARTS[number]]?: object };

function builderOf(name: string, config: Config): object {
  const adding = (more: Config) => builderOf(name, { ...config, ...more });
  const adders = PARTS.map((part) => [
    part,
    (more: object) => adding({ [part]: { ...config[part], ...more } }),
  ]);
  return {
    ...Object.fromEntries(adders),
    schema: (schema: ModuleSchema) => adding({ schema }),
    init: (init: unknown) => adding({ init }),
    build() {
      for (const event of Object.keys(config.schema?.events ?? {})) {
        if (Object.hasOwn(config.events ?? {}, event)) continue;
        throw invalidModule(name, `event "${event}" needs a handler function`);
      }
      return createModule(name, config as never);
    },
  };
}

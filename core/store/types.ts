import type { ByType, Requirement, System, Wholes, WithStore } from "../contract/mod.ts";
import type {
  AnyModule,
  DerivedValues,
  EventArguments,
  EventOf,
  Facts,
  ModuleSchema,
  ModuleTypes,
  None,
  RequirementOf,
  Senders,
  ServiceNames,
  ServicesGiven,
} from "../module/mod.ts";
import type { Flat } from "../schema/mod.ts";
import type { ByKey, EitherConfig, Modules, NamespacedConfig, SystemConfig } from "./options.ts";

/** The derived values of a module. */
export type DerivedOf<M extends AnyModule> = NonNullable<M["~types"]>["derived"];

/** What a module's events are sent with. */
export type EventsOf<M extends AnyModule> = NonNullable<M["~types"]>["events"];

/** The types of a system made from a module, or from modules by namespace. */
export type TypesOf<M> = M extends AnyModule
  ? ModuleTypes<Facts<M["schema"]>, DerivedOf<M>, EventsOf<M>, RequirementOf<M["schema"]>>
  : M extends Modules ? NamespacedTypes<M>
  : never;

/** The types of a system with several modules. */
export interface NamespacedTypes<Ms extends Modules> {
  /** The facts, by namespace. */
  facts: {
    readonly [Ns in keyof Ms]: Facts<Ms[Ns]["schema"]> & WithStore<Facts<Ms[Ns]["schema"]>>;
  };
  /** The derivations, by namespace. */
  derive: { readonly [Ns in keyof Ms]: Readonly<DerivedOf<Ms[Ns]>> };
  /** The event senders, by namespace. */
  events: { readonly [Ns in keyof Ms]: Senders<EventsOf<Ms[Ns]>> };
  /** The facts, by `"ns.key"`. */
  factsByKey: ByKey<{ [Ns in keyof Ms]: Wholes<Facts<Ms[Ns]["schema"]>> }>;
  /** The derivations, by `"ns.key"`. */
  derivedByKey: ByKey<{ [Ns in keyof Ms]: DerivedOf<Ms[Ns]> }>;
  /** Sends an event. A type with no namespace goes to every module that handles it. */
  dispatch(
    event: {
      [Ns in keyof Ms & string]: EventOf<EventsOf<Ms[Ns]>, `${Ns}.` | `${Ns}::`>;
    }[keyof Ms & string],
  ): void;
  /** The requirements, by `"ns.TYPE"`. */
  requirements: ByType<
    {
      [Ns in keyof Ms & string]: Prefixed<RequirementOf<Ms[Ns]["schema"]>, `${Ns}.` | `${Ns}::`>;
    }[keyof Ms & string]
  >;
  /** The requirements, by type with no namespace. */
  bareRequirements: ByType<
    [keyof Ms] extends [never] ? Requirement
      : { [Ns in keyof Ms]: RequirementOf<Ms[Ns]["schema"]> }[keyof Ms]
  >;
}

/** Requirements with a prefix to their types. */
export type Prefixed<R, Prefix extends string> = R extends { type: infer Type extends string }
  ? Flat<{ type: `${Prefix}${Type}` } & { [K in keyof R as K extends "type" ? never : K]: R[K] }>
  : never;

/** A system with one module, named by that module's schema. */
export type SingleModuleSystem<
  S extends ModuleSchema,
  D = DerivedValues<S, None>,
  E = EventArguments<S, None>,
> = System<ModuleTypes<Facts<S>, D, E, RequirementOf<S>>>;

/** A system with several modules. */
export interface NamespacedSystem<Ms extends Modules> extends System<NamespacedTypes<Ms>> {
  /** Adds a module, also while the system runs. Returns the same system, typed with the module. */
  registerModule<Ns extends string, M extends AnyModule>(
    namespace: Ns,
    module: M,
  ): NamespacedSystem<Flat<Ms & Record<Ns, M>>>;
  /** Removes a module, and ends all its work. */
  unregisterModule(namespace: string): void;
}

/** The forms of `createSystem`. */
export interface CreateSystem {
  /** Makes a system from modules, each under its namespace. */
  <Ms extends Modules>(options: NamespacedConfig<Ms>): NamespacedSystem<Ms>;
  /** Makes a system from one module. */
  <M extends AnyModule>(
    options: SystemConfig<M>,
  ): SingleModuleSystem<M["schema"], DerivedOf<M>, EventsOf<M>>;
  /** Cannot be called. This overload shortens the compiler's errors. */
  (options: never): never;
  /**
   * Accepts nothing that the first two forms do not. This overload makes compile errors readable.
   */
  <M extends AnyModule, Ms extends Modules = never, Names extends string = never>(
    this: ServicesGiven<M, Ms, Names>,
    options: ServiceNames<Names> & EitherConfig<Ms, SystemConfig<M>, NamespacedConfig<Ms>>,
  ): System;
}

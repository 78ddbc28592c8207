/**
 * The types of `createStore`: which options and members each feature brings.
 *
 * @module
 */
import type {
  Feature,
  FeatureName,
  Store,
  System,
  SystemTypes,
  WithStore,
} from "../contract/mod.ts";
import type { AnyModule, None } from "../module/mod.ts";
import type { Flat } from "../schema/mod.ts";
import type { Modules, NamespacedConfig, SystemConfig } from "./options.ts";
import type { NamespacedTypes, TypesOf } from "./types.ts";

/** The `features` of a store. `false` is ignored, to allow `isDev && withChecks`. */
export type Features = readonly (Feature | false)[];

/** The names of the features that a list has for certain. */
export type FeatureNames<F extends Features> = {
  [I in keyof F]: F[I] extends Feature<infer Name> ? Name : never;
}[number];

/** The members of a system that each feature adds to a store. */
export interface FeatureMembers {
  /** What `withConstraints` adds. */
  withConstraints: "constraints" | "status" | "retry" | "run";
  /** What `withEffects` adds. */
  withEffects: "effects";
  /** What `withHistory` adds. */
  withHistory: "history" | "debug";
  /** What `withSnapshots` adds. */
  withSnapshots:
    | "getSnapshot"
    | "restore"
    | "hydrate"
    | "getDistributableSnapshot"
    | "watchDistributableSnapshot";
  /** What `withInspection` adds. */
  withInspection: "inspect" | "explain";
}

/** A store with the types `T` and the features that are named. */
export type StoreWith<T extends SystemTypes, Names extends FeatureName = never> = [Names] extends
  [never] ? Store<T>
  :
    & Store<T>
    & Pick<System<T>, FeatureMembers[Names & keyof FeatureMembers]>
    & ("withFactStore" extends Names ? { readonly facts: WithStore<T["factsByKey"]> } : unknown);

/** A store with several modules, and the features that are named. */
export type NamespacedStore<Ms extends Modules, Names extends FeatureName = never> =
  & StoreWith<NamespacedTypes<Ms>, Names>
  & ("withModules" extends Names ? ModuleRegistry<Ms, Names> : unknown);

/** What `withModules` adds. */
export interface ModuleRegistry<Ms extends Modules, Names extends FeatureName> {
  /** Adds a module, also while the store runs. Returns the same store, typed with the module. */
  registerModule<Ns extends string, M extends AnyModule>(
    namespace: Ns,
    module: M,
  ): NamespacedStore<Flat<Ms & Record<Ns, M>>, Names>;
  /** Removes a module, and ends all its work. */
  unregisterModule(namespace: string): void;
}

/** The feature that each option needs. */
export interface OptionFeatures {
  /** Undo and redo. */
  history: "withHistory";
  /** Time travel and freezing. */
  debug: "withHistory";
  /** Shorthand for time travel and freezing. */
  zeroConfig: "withHistory";
  /** Traces of passes. */
  trace: "withInspection";
  /** The order of `init`. */
  initOrder: "withModules";
  /** The `tick` event. */
  tickMs: "withTicks";
}

/** The options of a store. An option whose feature is missing has a type that names the feature. */
export type StoreConfig<Config, F extends Features> =
  & {
    [K in keyof Config]: K extends keyof OptionFeatures
      ? OptionFeatures[K] extends Extract<F[number], Feature>["name"] ? Config[K]
      : `Add ${OptionFeatures[K]} to "features"`
      : Config[K];
  }
  & {
    /** What the store can do beside facts, derivations, events, collections and queries. */
    features?: F;
  };

/** The forms of `createStore`. */
export interface CreateStore {
  /** Makes a store with no module, for queries and mutations that stand alone. */
  <const F extends Features = []>(
    options?: StoreConfig<Omit<NamespacedConfig<None>, "modules">, F> & {
      module?: undefined;
      modules?: undefined;
    },
  ): NamespacedStore<None, FeatureNames<F>>;
  /** Makes a store from modules, each under its namespace. */
  <Ms extends Modules, const F extends Features = []>(
    options: { modules: Ms } & StoreConfig<Omit<NamespacedConfig<Ms>, "modules">, F>,
  ): NamespacedStore<Ms, FeatureNames<F>>;
  /** Makes a store from one module. */
  <M extends AnyModule, const F extends Features = []>(
    options: { module: M } & StoreConfig<Omit<SystemConfig<M>, "module">, F>,
  ): StoreWith<TypesOf<M>, FeatureNames<F>>;
}

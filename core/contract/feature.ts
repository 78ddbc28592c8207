/** The name of a feature, which is that of its import. */
export type FeatureName =
  | "withChecks"
  | "withConstraints"
  | "withEffects"
  | "withFactStore"
  | "withHistory"
  | "withInspection"
  | "withModules"
  | "withRunKeys"
  | "withSnapshots"
  | "withTicks";

/** Something that a store can do only if it is listed in `features`, and that costs bytes only then. */
export interface Feature<Name extends FeatureName = FeatureName> {
  /** The name of its import. */
  readonly name: Name;
  /** Joins a store. Only `createStore` calls it. */
  readonly install: (runtime: never) => void;
}

/** A query or a mutation, as `store.use` takes it. */
export interface Definition<View = unknown> {
  /** Carries the type of what `use` gives. It is absent at run time. */
  readonly "~type": View;
  /** Finds or installs the definition in a store. Only `use` calls it. */
  readonly "~use": (runtime: never) => unknown;
}

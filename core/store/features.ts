import type { Feature, FeatureName } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import type { Runtime } from "./runtime.ts";

/**
 * The feature that each part of a module, option or error strategy needs. The store knows these
 * names only so that it can throw `MISSING_FEATURE`, and not silently ignore them.
 */
const NEEDED_FEATURES: Record<string, FeatureName | undefined> = {
  constraints: "withConstraints",
  resolvers: "withConstraints",
  onConstraintError: "withConstraints",
  onResolverError: "withConstraints",
  onDerivationError: "withConstraints",
  effects: "withEffects",
  onEffectError: "withEffects",
  history: "withHistory",
  debug: "withHistory",
  zeroConfig: "withHistory",
  trace: "withInspection",
  initOrder: "withModules",
  tickMs: "withTicks",
};

/** Whether a store was given a feature. */
export function hasFeature({ options }: Runtime, name: FeatureName): boolean {
  return !!options.features?.some((feature) => (feature as Feature | undefined)?.name === name);
}

/** Throws unless the store has the feature that `subject` needs. */
export function requireFeature(runtime: Runtime, name: FeatureName, subject: string): void {
  if (hasFeature(runtime, name)) return;
  throw new SetpointError(
    "MISSING_FEATURE",
    `${subject} needs ${name}. Import it from "@setpoint/core", and add it to "features".`,
  );
}

/** Throws if a property of a module or of some options needs a feature that the store lacks. */
export function requireFeaturesOf(
  runtime: Runtime,
  given: object | undefined,
  owner: string,
): void {
  for (const key in given) {
    const needed = NEEDED_FEATURES[key];
    if (needed && given[key as never]) requireFeature(runtime, needed, `"${key}" of ${owner}`);
  }
}

import type { FeatureName } from "../contract/mod.ts";
import { requireFeature, runtimeOf } from "../store/mod.ts";
import { remoteOf } from "./remote.ts";

/** Throws `MISSING_FEATURE` unless a store has a feature. A mirror has what its worker's system has. */
export function checkFeature(store: object, feature: FeatureName, subject: string): void {
  const runtime = runtimeOf(store);
  if (!remoteOf(runtime)) requireFeature(runtime, feature, subject);
}

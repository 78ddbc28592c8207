import type { RequirementStatus } from "../../core/contract/requirement.ts";
import type { System } from "../../core/contract/system.ts";
import { statusSource } from "../../core/observe/activity.ts";
import type { StatusOwner } from "../../core/observe/types.ts";
import { useRequirementStatus } from "./reads.ts";

/**
 * Suspends while a requirement of that type is loading, and throws its resolver's error to the
 * nearest error boundary. Rendering starts nothing: call `system.retry()` before resetting that.
 */
export function useSuspenseRequirement(system: StatusOwner, type: string): RequirementStatus {
  const status = useRequirementStatus(system, type);
  const { isRunning, isReady, whenReady } = system as System;
  // What is wanted is not known until the first pass.
  if (isRunning && !isReady) throw whenReady();
  if (status.isLoading) {
    throw new Promise((resolve) => {
      const stop = statusSource(system, type).subscribe(() => resolve(stop()));
    });
  }
  if (status.hasError) throw status.lastError;
  return status;
}

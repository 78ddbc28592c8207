import { useSyncExternalStore } from "react";
import type {
  RequirementStatus,
  System,
  SystemTypes,
  Target,
  UnknownTypes,
} from "../../core/contract/mod.ts";
import { statusSource } from "../../core/observe/activity.ts";
import { wouldWant } from "../../core/observe/forecast.ts";
import type { StatusOf, StatusOwner, TargetsIn, Typed } from "../../core/observe/types.ts";
import { nameOf } from "../../core/observe/values.ts";
import { useRequirementStatus } from "./reads.ts";
import { useIsServer } from "./use_source.ts";
import { notStarted, waitForStart } from "./wait_for_start.ts";

/**
 * Suspends while a requirement of that type, or of any in a list, is loading, and throws its
 * resolver's error to the nearest error boundary. Rendering starts nothing: call `system.retry()`
 * before resetting that.
 */
export function useSuspenseRequirement<const K = string, T extends SystemTypes = UnknownTypes>(
  owner: Typed<StatusOwner, T>,
  types: TargetsIn<T, K>,
): StatusOf<K> {
  const status = useRequirementStatus<K, T>(owner, types);
  const isServer = useIsServer();
  const isHydrating = useSyncExternalStore(never, () => false, () => !isServer);
  const list = [types].flat() as Target[];
  const system = owner as System;

  // What is wanted is not known until the first pass.
  if (system.isReady === false) {
    if (system.isRunning) throw system.whenReady();
    const names = list.map(nameOf).join(", ");
    const verdict = !isHydrating && wouldWant(system, list);
    if (isServer && verdict) throw notStarted(names);
    const started = !isServer && verdict !== false && waitForStart(system, names);
    if (started) throw started;
  }

  const all = (Array.isArray(types) ? Object.values(status) : [status]) as RequirementStatus[];
  // One that has failed is not made to wait for the others, unless it is being tried again.
  const failed = all.find(({ hasError, isLoading }) => hasError && !isLoading);
  if (failed) throw failed.lastError;
  if (all.some(({ isLoading }) => isLoading)) {
    throw new Promise((resolve) => {
      const stop = statusSource(owner, types as never).subscribe(() => resolve(stop()));
    });
  }
  return status;
}

const never = () => () => {};

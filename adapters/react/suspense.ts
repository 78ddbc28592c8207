import { useSyncExternalStore } from "react";
import type {
  RequirementStatus,
  Store,
  SystemTypes,
  Target,
  UnknownTypes,
} from "../../core/contract/mod.ts";
import {
  namesOf,
  type StatusOf,
  type StatusOwner,
  statusSource,
  type TargetsIn,
  type Typed,
  wouldWant,
} from "../../core/observe/mod.ts";
import { read } from "../../core/graph/mod.ts";
import { schedulerOf } from "../../core/scheduler/mod.ts";
import { runtimeOf } from "../../core/store/mod.ts";
import { useRequirementStatus } from "./reads.ts";
import { useIsServer } from "./use_source.ts";
import { notStarted, waitForStart } from "./wait_for_start.ts";

/**
 * Suspends while a requirement of that type, or of any in a list, is loading, and throws its
 * resolver's error to the nearest error boundary. Rendering starts nothing: call `store.retry()`
 * before resetting that.
 */
export function useSuspenseRequirement<const K = string, T extends SystemTypes = UnknownTypes>(
  owner: Typed<StatusOwner, T>,
  types: TargetsIn<T, K>,
): StatusOf<K> {
  const status = useRequirementStatus<K, T>(owner, types);
  const isServer = useIsServer();
  const isHydrating = useSyncExternalStore(subscribeToNothing, () => false, () => !isServer);
  const list = [types].flat() as Target[];
  const store = owner as object as Store;

  // What is wanted is not known until the first pass. A mirror and a status plugin have no `start`.
  if ("start" in store && !isReady(store)) {
    if (store.isRunning) throw store.when(() => isReady(store)).catch(() => {});
    const names = namesOf(list);
    const verdict = !isHydrating && wouldWant(store, list);
    if (isServer && verdict) throw notStarted(names);
    const started = !isServer && verdict !== false && waitForStart(store, names);
    if (started) throw started;
  }

  const all = (Array.isArray(types) ? Object.values(status) : [status]) as RequirementStatus[];
  // One that has failed is not made to wait for the others, unless it is being tried again.
  const failed = all.find(({ hasError, isLoading }) => hasError && !isLoading);
  if (failed) throw failed.lastError;
  if (all.some(({ isLoading }) => isLoading)) {
    throw new Promise<void>((resolve) => {
      const stop = statusSource(owner, types as never).subscribe(() => {
        stop();
        resolve();
      });
    });
  }
  return status;
}

/** Whether a store has made its first pass. Tracked. */
function isReady(store: Store): boolean {
  const runtime = runtimeOf(store);
  read(runtime.activity);
  return schedulerOf(runtime).isReady;
}

function subscribeToNothing(): () => void {
  return () => {};
}

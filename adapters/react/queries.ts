import { useMemo, useState } from "react";
import type { System, SystemTypes, SystemView } from "../../core/contract/mod.ts";
import { valueKey } from "../../core/graph/mod.ts";
import {
  createQueryObserver,
  mutationControls,
  mutationSource,
  queryAt,
  queryControls,
  queryRequest,
} from "../../core/observe/query.ts";
import type {
  ArgAt,
  ControlsAt,
  MutationControlsAt,
  MutationKey,
  MutationStateAt,
  QueryArguments,
  QueryKey,
  ShownState,
  StateAt,
} from "../../core/observe/query_types.ts";
import { suspendFor } from "../../core/observe/query_suspense.ts";
import { useIsServer, useSource } from "./use_source.ts";
import { notStarted, waitForStart } from "./wait_for_start.ts";

/** Follows one entry of a query, which loads it if it is missing or stale. */
export function useQuery<T extends SystemTypes, K extends QueryKey<T>>(
  system: SystemView<T>,
  key: K,
  ...[arg, options]: QueryArguments<ArgAt<T, K>>
): StateAt<T, K> & ControlsAt<T, K> {
  const request = queryRequest(key, arg, options);
  const state = useSource(useState(createQueryObserver)[0], system, request);
  const controls = useMemo(
    () => queryControls(() => system, () => request),
    [system, valueKey(request)],
  );
  return useMemo(() => ({ ...state, ...controls }), [state, controls]) as never;
}

/**
 * As `useQuery`, but suspends until there is data, and throws the entry's error if there is none.
 * It starts the load while rendering, on a server too. Invalidate the entry before trying again.
 */
export function useSuspenseQuery<T extends SystemTypes, K extends QueryKey<T>>(
  system: SystemView<T>,
  key: K,
  ...[arg]: undefined extends ArgAt<T, K> ? [arg?: ArgAt<T, K>] : [arg: ArgAt<T, K>]
): StateAt<T, K> & ControlsAt<T, K> & {
  readonly data: StateAt<T, K> extends { data: infer Data | undefined } ? Data : unknown;
} {
  const result = useQuery(system as unknown as SystemView, key as string, arg) as ShownState<
    unknown
  >;
  const isServer = useIsServer();
  if (result.updatedAt !== undefined) return result as never;
  // The two differ while a page hydrates, if the server loaded the entry after its snapshot.
  const now = queryAt(system, key).peek(arg);
  if (now.updatedAt !== undefined) return { ...result, ...now } as never;
  if (now.error && !now.isFetching) throw now.error;
  if ((system as System).isRunning === false) {
    if (isServer) throw notStarted(key);
    // The load waits for the start by itself. This warns if none comes.
    waitForStart(system as System, key);
  }
  throw suspendFor(system, key, arg);
}

/** Gives the way to make a mutation's calls, and follows those that are unfinished or have failed. */
export function useMutation<T extends SystemTypes, K extends MutationKey<T>>(
  system: SystemView<T>,
  key: K,
): MutationStateAt<T, K> & MutationControlsAt<T, K> {
  const state = useSource(mutationSource, system, key);
  const controls = useMemo(() => mutationControls(() => system, () => key), [system, key]);
  return useMemo(() => ({ ...state, ...controls }), [state, controls]) as never;
}

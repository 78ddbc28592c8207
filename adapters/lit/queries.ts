import type { SystemTypes, SystemView, UnknownTypes } from "../../core/contract/mod.ts";
import {
  createQueryObserver,
  mutationControls,
  mutationSource,
  queryControls,
  queryRequest,
} from "../../core/observe/query.ts";
import type {
  ArgAt,
  MutationControlsAt,
  MutationKey,
  MutationStateAt,
  QueryKey,
  StateAt,
  UseQueryOptions,
} from "../../core/observe/query_types.ts";
import type { MaybeGetter } from "../../core/observe/types.ts";
import { current } from "../../core/observe/values.ts";
import { type Host, ValueController } from "./value_controller.ts";

/** What follows the key where a query is followed. With `enabled` given, the argument may be missing. */
export type QueryControllerArguments<Arg> =
  | (undefined extends Arg ? [] : never)
  | [arg: MaybeGetter<Arg>, options?: MaybeGetter<UseQueryOptions>]
  | [
    arg: MaybeGetter<Arg | null | undefined>,
    options: MaybeGetter<UseQueryOptions & { enabled: boolean }>,
  ];

/** Follows one entry of a query, which loads it if it is missing or stale. */
export class QueryController<
  T extends SystemTypes = UnknownTypes,
  K extends QueryKey<T> = QueryKey<T>,
> extends ValueController<StateAt<T, K>> {
  /** Loads the entry again, fresh or not. The promise never rejects: a failure is in the state. */
  declare readonly refetch: () => Promise<void>;
  /** Loads the next page of a paged query, if there is one. */
  declare readonly more: () => Promise<void>;

  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    system: MaybeGetter<SystemView<T>>,
    key: K,
    ...[arg, options]: QueryControllerArguments<ArgAt<T, K>>
  ) {
    const request = () => queryRequest(key, current(arg), current(options));
    super(host, createQueryObserver(), system, request);
    Object.assign(this, queryControls(() => current(system), request));
  }
}

/** Gives the way to make a mutation's calls, and follows those that are unfinished or have failed. */
export class MutationController<
  T extends SystemTypes = UnknownTypes,
  K extends MutationKey<T> = MutationKey<T>,
> extends ValueController<MutationStateAt<T, K>> {
  /** Makes a call. */
  declare readonly send: MutationControlsAt<T, K>["send"];
  /** Sends a failed call again, under the same key. */
  declare readonly retry: MutationControlsAt<T, K>["retry"];
  /** Drops a call that has failed or is waiting. */
  declare readonly dismiss: (id: string) => void;

  /** Adds the controller to `host`. */
  constructor(host: Host, system: MaybeGetter<SystemView<T>>, key: K) {
    super(host, mutationSource, system, key);
    Object.assign(this, mutationControls(() => current(system), () => key));
  }
}

/** Short for `new QueryController(…)`. */
export function createQuery<T extends SystemTypes, K extends QueryKey<T>>(
  host: Host,
  system: MaybeGetter<SystemView<T>>,
  key: K,
  ...rest: QueryControllerArguments<ArgAt<T, K>>
): QueryController<T, K> {
  return new QueryController(host, system, key, ...rest);
}

/** Short for `new MutationController(…)`. */
export function createMutation<T extends SystemTypes, K extends MutationKey<T>>(
  host: Host,
  system: MaybeGetter<SystemView<T>>,
  key: K,
): MutationController<T, K> {
  return new MutationController(host, system, key);
}

/**
 * The query hooks of the frameworks that give each field of a state a ref or an accessor, and whose
 * hooks take those as arguments too.
 *
 * @module
 */
import type { DefinitionOrKey } from "./lookup.ts";
import { createMutationObserver } from "./mutation_observer.ts";
import { createQueryObserver, queryControls, queryRequest } from "./query_observer.ts";
import type { UseMutationOptions, UseQueryOptions } from "./query_types.ts";
import type { Source } from "./source.ts";
import type { AnyStore } from "./types.ts";

const QUERY_FIELDS = [
  "data",
  "error",
  "isLoading",
  "isFetching",
  "isPaused",
  "isPrevious",
  "hasMore",
  "hasPrevious",
  "isFetchingMore",
  "updatedAt",
];

const MUTATION_FIELDS = ["calls", "isPending", "error", "isSuccess", "data", "input"];

/** What these hooks need of a framework. */
export interface FieldFramework {
  /** The present value of a hook's argument, as a read that the framework tracks. */
  unwrap(given: unknown): unknown;
  /** A ref or an accessor for each of `names` in the value of the source that `getSource` gives. */
  useFields(getSource: () => Source<object>, names: readonly string[]): object;
}

/** `useQuery`, for arguments that start with the store. */
export function useQueryFields(
  { unwrap, useFields }: FieldFramework,
  [store, target, arg, options]: unknown[],
): object {
  const getStore = () => unwrap(store) as AnyStore;
  const getRequest = () =>
    queryRequest(
      unwrap(target) as DefinitionOrKey,
      unwrap(arg),
      unwrap(options) as UseQueryOptions,
    );
  const observer = createQueryObserver();
  return {
    ...useFields(() => observer(getStore(), getRequest()), QUERY_FIELDS),
    ...queryControls(getStore, getRequest),
  };
}

/** `useMutation`, for arguments that start with the store. */
export function useMutationFields(
  { unwrap, useFields }: FieldFramework,
  [store, target, options]: unknown[],
): object {
  const getStore = () => unwrap(store) as AnyStore;
  const getTarget = () => unwrap(target) as DefinitionOrKey;
  const getOptions = () => options as UseMutationOptions<unknown, unknown> | undefined;
  const { sourceFor, controls } = createMutationObserver(getStore, getTarget, getOptions);
  return { ...useFields(() => sourceFor(getStore(), getTarget()), MUTATION_FIELDS), ...controls };
}

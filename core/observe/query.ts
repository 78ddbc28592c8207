import { checkKey, copyOfKey, read, untracked, valueKey } from "../graph/mod.ts";
import { SetpointError } from "../error.ts";

import type { Mutation, PagedQuery } from "../query/types.ts";
import { after } from "../timer.ts";
import { runtimeOf } from "../store/mod.ts";
import { shallowEqual } from "./equality.ts";
import type {
  MutationControls,
  MutationState,
  PagedControls,
  ShownState,
  UseQueryOptions,
} from "./query_types.ts";
import { observe, type Source } from "./source.ts";
import type { AnySystem } from "./types.ts";

type AnyQuery = PagedQuery<unknown, unknown>;
type AnyMutation = Mutation<unknown, unknown>;

/** What a component asks of a query. */
export interface QueryRequest extends UseQueryOptions {
  key: string;
  arg: unknown;
}

/** The names in a query's state, for the frameworks that give each a ref or an accessor. */
export const QUERY_FIELDS = [
  "data",
  "error",
  "isLoading",
  "isFetching",
  "isPaused",
  "isPrevious",
  "hasMore",
  "updatedAt",
] as const;

/** The names in a mutation's state. */
export const MUTATION_FIELDS = ["calls", "isPending", "error"] as const;

/** Puts a hook's arguments together. */
export function queryRequest(key: string, given: unknown, options?: UseQueryOptions): QueryRequest {
  checkKey(key, given);
  // The component may go on changing its own.
  return { ...options, key, arg: copyOfKey(given) };
}

/** Tracked, since the fact's module may be registered again. */
function factAt<Fact>(system: AnySystem, key: string, kind: string, method: keyof Fact): Fact {
  const runtime = runtimeOf(system);
  if (runtime.isNamespaced) read(runtime.shape);
  const [instance, name] = runtime.locate(key);
  const fact = instance?.facts[name] as Fact | undefined;
  if (fact?.[method]) return fact;
  throw new SetpointError("UNKNOWN_NAME", `The system has no ${kind} "${key}".`);
}

/** The query under a key. */
export function queryAt(system: AnySystem, key: string): AnyQuery {
  return factAt<AnyQuery>(system, key, "query", "invalidate");
}

function mutationAt(system: AnySystem, key: string): AnyMutation {
  return factAt<AnyMutation>(system, key, "mutation", "send");
}

/** By query, the state of an entry whose first load is under way. */
const starting = /* @__PURE__ */ new WeakMap<AnyQuery, ShownState<unknown>>();

/**
 * Follows an entry, and takes a first load as begun. Its start then renders nothing: that would
 * double the renders of a mount, and spin for an argument that differs in each render.
 */
function follow(query: AnyQuery, arg: unknown): ShownState<unknown> {
  const state = query.get(arg);
  if (!state.isLoading || state.isPaused) return state;
  if (!starting.has(query)) starting.set(query, { ...state, isFetching: true });
  return starting.get(query)!;
}

/** Most components need to remember nothing. */
function plainSource(
  system: AnySystem,
  key: string,
  arg: unknown,
  enabled: boolean,
): Source<ShownState<unknown>> {
  return observe(system, key, (from) => {
    const query = queryAt(from, key);
    return enabled ? follow(query, arg) : query.peek(arg);
  });
}

/**
 * Makes the sources of one component, as its argument changes. What they remember is written only
 * while one is subscribed to, so a render that is thrown away leaves no trace.
 */
export function createQueryObserver(): (
  system: AnySystem,
  request: QueryRequest,
) => Source<ShownState<unknown>> {
  /** The entry that was last asked for, enabled or not, and not just passed on the way. */
  let asked: string | undefined;
  /** The entry whose data was last shown. */
  let shown: [query: AnyQuery, arg: unknown] | undefined;

  return (system, request) => {
    const { key, arg, enabled = true, keepPrevious, debounceMs } = request;
    if (!("keepPrevious" in request || "debounceMs" in request)) {
      return plainSource(system, key, arg, enabled);
    }
    const entry = valueKey([key, arg]);
    let isWaiting = enabled && !!debounceMs && (asked ?? entry) !== entry;
    let last: ShownState<unknown>;

    const source = observe(system, key, (from) => {
      const query = queryAt(from, key);
      const state = enabled && !isWaiting ? follow(query, arg) : query.peek(arg);
      const isPrevious = !!keepPrevious && state.isLoading && shown?.[0] === query &&
        query.peek(shown[1]).data !== undefined;
      // An entry that stands in is read, so it is kept, and patches and `reset()` reach it.
      const next = isPrevious
        ? {
          ...state,
          data: query[enabled ? "get" : "peek"](shown![1]).data,
          isLoading: false,
          isPrevious,
        }
        : { ...state, isPrevious };
      return shallowEqual(last, next) ? last : last = next;
    });

    function remember(): void {
      const query = queryAt(system, key);
      if (!isWaiting) asked = entry;
      if (query.peek(arg).data !== undefined) shown = [query, arg];
    }

    return {
      ...source,
      subscribe(listener) {
        const runtime = runtimeOf(system);
        const stop = source.subscribe(() => (listener(), remember()));
        const cancel = isWaiting && after(runtime.clock, debounceMs!, () => {
          isWaiting = false;
          source.invalidate();
        });
        untracked(remember);
        return runtime.own(() => (cancel && cancel(), stop()));
      },
    };
  };
}

/** What a component can do with the entry that it asks for at that moment. */
export function queryControls(system: () => AnySystem, request: () => QueryRequest): PagedControls {
  const query = () => queryAt(system(), request().key);
  return {
    async refetch() {
      query().invalidate(request().arg);
      // A failure is in the state.
      await query().load(request().arg).catch(() => {});
    },
    more: () => query().more(request().arg),
  };
}

/** A source for a mutation's calls. */
export function mutationSource(system: AnySystem, key: string): Source<MutationState<unknown>> {
  return observe(system, key, (from) => {
    const { calls, isPending, error } = mutationAt(from, key);
    return { calls, isPending, error };
  });
}

/** What a component can do with the mutation that it names at that moment. */
export function mutationControls(
  system: () => AnySystem,
  key: () => string,
): MutationControls<unknown, unknown> {
  const mutation = () => untracked(() => mutationAt(system(), key()));
  return {
    send: (input) => mutation().send(input),
    retry: (id) => mutation().retry(id),
    dismiss: (id) => mutation().dismiss(id),
  };
}

/**
 * The objects that users hold of a query and of a mutation. Their methods work unbound.
 *
 * @module
 */
import { type Access, read } from "../graph/mod.ts";
import type { Backend, MutationBackend, QueryBackend } from "./backend.ts";
import type { Direction, FollowOptions, Mutation, Query, QueryState } from "./types.ts";

/** A query's view, with the two methods that only the hooks use. */
export interface HookQuery extends Query<unknown, unknown> {
  follow(arg: unknown, options: FollowOptions, isMount?: boolean): () => void;
  sent(arg: unknown): QueryState<unknown>;
}

/** A view of a query, whose reads and writes go through `access` if there is one. */
export function createQueryView(query: QueryBackend, access?: Access): HookQuery {
  return sealView<HookQuery>({
    get: (arg) => query.read(arg, true, access),
    peek: (arg) => query.read(arg, false, access),
    load(arg) {
      try {
        return query.load(arg);
      } catch (error) {
        return Promise.reject(error);
      }
    },
    set: (arg, data) => query.set(arg, data, access),
    invalidate: (arg) => query.invalidate(arg === undefined ? {} : { only: [arg] }),
    remove: (arg) => query.remove(arg),
    reset: () => query.reset(),
    follow: (arg, options, isMount) => query.follow(arg, options, isMount),
    sent: (arg) => query.sentState(arg),
  }, query);
}

/** Makes the view of a query that of a paged query. */
export function withMore(
  view: object,
  more: (arg: unknown, direction: Direction) => Promise<void>,
): object {
  return Object.assign(view, {
    // As an event handler, `more` is given whatever the event is.
    more: (arg: unknown, given: unknown) => more(arg, given === "previous" ? given : "next"),
  });
}

/** A view of a mutation, whose writes go through `access` if there is one. */
export function createMutationView(
  mutation: MutationBackend,
  access?: Access,
): Mutation<unknown, unknown> {
  return sealView<Mutation<unknown, unknown>>({
    get calls() {
      return read(mutation.calls);
    },
    get isPending() {
      return read(mutation.isPending);
    },
    get error() {
      return read(mutation.error);
    },
    send: (input) => mutation.send(input, access),
    retry: (id) => mutation.retry(id, access),
    dismiss: (id) => mutation.dismiss(id),
    reset: () => mutation.reset(),
  }, mutation);
}

/** Readies a view for the places where facts go. */
export function sealView<View>(view: View, backend: Pick<Backend, "key" | "stored">): View {
  return Object.defineProperties(view, {
    // Svelte and Vue leave what has a tag of its own out of their proxies.
    [Symbol.toStringTag]: { value: backend.key },
    toJSON: { value: () => [...backend.stored as Map<unknown, unknown>] },
  });
}

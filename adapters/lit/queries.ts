import type { Definition, StoreView, SystemTypes, UnknownTypes } from "../../core/contract/mod.ts";
import type { NoInference } from "../../core/no_inference.ts";
import {
  type AfterDefinition,
  type AfterKey,
  type AnyQuery,
  type AnyStore,
  type ArgAt,
  type ArgOf,
  type CallControls,
  type CallState,
  type ControlsOf,
  createMutationObserver,
  createQueryObserver,
  current,
  type DefinitionOrKey,
  isDefinition,
  type MaybeGetter,
  type MutationControlsAt,
  type MutationDefinition,
  type MutationKey,
  type MutationStateAt,
  type OptionsOf,
  type PagedControls,
  type QueryControls,
  queryControls,
  type QueryGetters,
  type QueryKey,
  queryRequest,
  type StateAt,
  type StateOf,
  type UseMutationOptions,
  type UseQueryOptions,
} from "../../core/observe/mod.ts";
import { consumeStore, requireStore } from "./provider.ts";
import { type Host, ValueController } from "./value_controller.ts";

/** What follows the query in a controller. With `enabled` given, the argument may be missing. */
export type QueryControllerArguments<Arg, Options = UseQueryOptions> = QueryGetters<Arg, Options>;

/** The controller of a query that was given by its definition. */
export type DefinedQueryController<Q> = ValueController<StateOf<Q>> & ControlsOf<Q>;

/** The controller of a mutation that was given by its definition. */
export type DefinedMutationController<Input, Result> =
  & ValueController<CallState<Input, Result>>
  & CallControls<Input, Result>;

/** How a controller gets its store, and the arguments that follow that. */
interface StoreAndRest {
  /** Gives `undefined` while the element has no store yet. */
  findStore: MaybeGetter<AnyStore | undefined>;
  /** Gives the store, or throws. */
  getStore(): AnyStore;
  rest: unknown[];
}

/** The form that takes a definition has its store from the provider, and the other one is given it. */
function splitArguments(host: Host, args: unknown[]): StoreAndRest {
  if (isDefinition(args[0])) {
    const findStore = consumeStore(host as Host & EventTarget);
    return { findStore, getStore: () => requireStore(findStore()), rest: args };
  }
  const [store, ...rest] = args as [MaybeGetter<AnyStore>, ...unknown[]];
  return { findStore: store, getStore: () => current(store), rest };
}

/**
 * Subscribes to one entry of the query that a store has under a key. For a definition, use
 * {@linkcode createQuery}.
 */
export class QueryController<
  T extends SystemTypes = UnknownTypes,
  K extends QueryKey<T> = QueryKey<T>,
> extends ValueController<StateAt<T, K>> {
  /** Loads the entry again, fresh or not, and gives its new state. The promise never rejects. */
  declare readonly refetch: QueryControls<StateAt<T, K>>["refetch"];
  /** Loads a further page of a paged query, if there is one. */
  declare readonly more: PagedControls["more"];

  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    store: MaybeGetter<StoreView<T>>,
    key: K,
    ...rest: QueryControllerArguments<ArgAt<T, K>>
  );
  constructor(host: Host, ...args: unknown[]) {
    const { findStore, getStore, rest } = splitArguments(host, args);
    const [target, arg, options] = rest as [
      DefinitionOrKey,
      unknown,
      MaybeGetter<UseQueryOptions>?,
    ];
    const request = () => queryRequest(target, current(arg), current(options));
    const observer = createQueryObserver({ mayLoop: true });
    // The last argument is compared by its contents, which a definition is not part of.
    super(
      host,
      () => observer(getStore(), request()),
      findStore,
      () => ({ ...request(), target: null }),
    );
    Object.assign(this, queryControls(getStore, request));
  }
}

/**
 * Gives the way to make the calls of the mutation under a key, and the state of all of them. For a
 * definition, use {@linkcode createMutation}.
 */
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
  constructor(host: Host, store: MaybeGetter<StoreView<T>>, key: K);
  constructor(host: Host, ...args: unknown[]) {
    const { findStore, getStore, rest } = splitArguments(host, args);
    const [target, options] = rest as [DefinitionOrKey, UseMutationOptions<unknown, unknown>?];
    const { sourceFor, controls } = createMutationObserver(getStore, () => target, () => options);
    super(host, () => sourceFor(getStore(), target), findStore);
    Object.assign(this, controls);
  }
}

/** A controller that subscribes to one entry of a query, which loads it if it is missing or stale. */
export function createQuery<Q extends AnyQuery, First = unknown>(
  host: Host & EventTarget,
  query: Definition<Q> & First,
  ...rest: AfterDefinition<First, QueryControllerArguments<ArgOf<Q>, OptionsOf<Q>>>
): DefinedQueryController<Q>;
/** Short for `new QueryController(…)`. */
export function createQuery<T extends SystemTypes, K extends QueryKey<T>, First = unknown>(
  host: Host,
  store: MaybeGetter<StoreView<T>> & First,
  key: K,
  ...rest: AfterKey<First, QueryControllerArguments<ArgAt<T, K>>>
): QueryController<T, K>;
export function createQuery(...args: unknown[]): object {
  return Reflect.construct(QueryController, args);
}

/** A controller that makes a mutation's calls, and has the state of this element's last one. */
export function createMutation<Input, Result, First = unknown>(
  host: Host & EventTarget,
  mutation: MutationDefinition<Input, Result> & First,
  ...rest: AfterDefinition<
    First,
    [options?: UseMutationOptions<NoInference<Input>, NoInference<Result>>]
  >
): DefinedMutationController<Input, Result>;
/** Short for `new MutationController(…)`. */
export function createMutation<T extends SystemTypes, K extends MutationKey<T>, First = unknown>(
  host: Host,
  store: MaybeGetter<StoreView<T>> & First,
  key: K,
  ...rest: AfterKey<First, []>
): MutationController<T, K>;
export function createMutation(...args: unknown[]): object {
  return Reflect.construct(MutationController, args);
}

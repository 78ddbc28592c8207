/**
 * What a program tells a store's queries from outside. Each is an import of its own.
 *
 * @module
 */
import { ACCESS, type Access, atomically, batch, Fact } from "../graph/mod.ts";
import { instanceOf, isWaitingRows, type Runtime, runtimeOf } from "../store/mod.ts";
import type { Patch, QueryBackend, Selection, Target } from "./backend.ts";
import { type Cache, select } from "./cache.ts";
import { clientOf } from "./client.ts";
import { checkTargets } from "./checking.ts";
import { outdatedAt } from "./outdated.ts";
import type { QueryPatch, QueryTarget } from "./types.ts";

/**
 * Stores changes that the server has made, as a socket reports them. The patches must be safe on
 * data that has the change already, since they are also laid over the response of each load in
 * flight. `store` may be a module's `facts`. If a patch throws, none is stored.
 */
export function apply(store: object, patches: readonly QueryPatch[]): void {
  const found = findAll(store, patches, "apply()", true);
  const access = (store as { [ACCESS]?: Access })[ACCESS];
  if (access && !canWrite(access)) return;
  const applyAll = () => {
    for (const [query, patch] of found) query.apply(patch as Patch, access);
  };
  // A run has its own record of writes, which are undone if it throws.
  if (access) batch(applyAll);
  else atomically(applyAll, undefined, undefined);
  outdateIfLoading(runtimeBehind(store), found);
}

/**
 * Makes the targets stale, or with none, every entry. Resolves when those with subscribers have
 * loaded, and never rejects: a failure is in the entry's state.
 */
export function invalidate(store: object, targets?: readonly QueryTarget[]): Promise<void> {
  const found = targets ? findAll(store, targets, "invalidate()", false) : everyQuery(store);
  batch(() => {
    for (const [query, target] of found) query.invalidate(target);
    if (targets) outdateIfLoading(runtimeBehind(store), found);
    else outdateAll(runtimeBehind(store));
  });
  const loads = found.map(([query, target]) =>
    query.loaded?.(target) ?? whenLoaded(query as Cache, target)
  );
  return Promise.all(loads).then(() => {});
}

/** Resolves when those of the selected entries that have subscribers have loaded or failed. */
export function whenLoaded(cache: Cache, selection: Selection): Promise<unknown> {
  const subscribed = select(cache, selection).filter((entry) => entry.subscribers.length > 0);
  return Promise.all(subscribed.map((entry) => entry.wait().ended));
}

/** Says whether the user is looking, where there is no page to ask. Stale entries load on `true`. */
export function setFocused(store: { settle(): unknown }, isFocused: boolean): void {
  clientOf(runtimeOf(store)).presence.set("isFocused", isFocused);
}

/** Says whether there is a network, where there is no page to ask. Loads and calls wait for one. */
export function setOnline(store: { settle(): unknown }, isOnline: boolean): void {
  clientOf(runtimeOf(store)).presence.set("isOnline", isOnline);
}

function findAll(
  store: object,
  list: unknown,
  caller: string,
  wantsPatches: boolean,
): [QueryBackend, Target][] {
  const instance = instanceOf(store);
  const client = clientOf(runtimeBehind(store));
  return checkTargets(caller, list, wantsPatches)
    .map((target) => [client.find(target.definition, instance) as QueryBackend, target]);
}

function everyQuery(store: object): [QueryBackend, object][] {
  const { tables } = clientOf(runtimeBehind(store));
  const queries = [...tables].filter(({ kind }) => kind === "query");
  return queries.map((query) => [query as QueryBackend, {}]);
}

/** The runtime of a store, or of a module's `facts`. */
function runtimeBehind(store: object): Runtime {
  return instanceOf(store)?.runtime ?? runtimeOf(store);
}

/** What an async storage has yet to deliver for these queries has missed the change. */
function outdateIfLoading(runtime: Runtime, found: [QueryBackend, object][]): void {
  if (runtime.loading === 0) return;
  for (const [query] of found) outdatedAt.set(query, runtime.clock.now());
}

/** Makes stale the responses that wait, in storage or from a snapshot, for a query's first use. */
function outdateAll(runtime: Runtime): void {
  outdatedAt.set(runtime, runtime.clock.now());
  for (const fact of runtime.facts.values()) {
    if (!isWaitingRows(fact) || !(fact.stored instanceof Map)) continue;
    const responses = [...fact.stored].filter(([, row]) => "updatedAt" in row);
    fact.assign(new Map(responses.map(([arg, row]) => [arg, { ...row, isStale: true }])));
  }
}

/** Whether writes through `access` still land. A patch for a load in flight writes no row to find out. */
function canWrite(access: Access): boolean {
  const scratch = new Fact("apply()", -1, () => undefined, undefined, []);
  access.tryWrite(scratch, true);
  return scratch.stored === true;
}

/**
 * What one call does to the queries: the layers that it lays, and the entries that it makes stale.
 *
 * @module
 */
import { guard } from "../graph/mod.ts";
import type { Patch, Target } from "./backend.ts";
import { type Cache, select } from "./cache.ts";
import type { Call } from "./call.ts";
import { checkTargets } from "./checking.ts";
import type { Entry } from "./entry.ts";
import { endLayer } from "./entry_data.ts";
import { addLayer, type Layer, patchedData } from "./layers.ts";
import { withoutDuplicates } from "./overlap.ts";
import { stamp } from "./stamp.ts";

/** A target or a patch, with the query that it means in this store. */
interface Found extends Omit<Target, "definition"> {
  readonly cache: Cache;
}

/** One of a call's patches, or a target that the call is expected to invalidate. */
export type CallLayer = Layer & Omit<Found, "change">;

/** Shows the optimistic patches, and marks the entries whose reload is to wait for the call. */
export function layPatches(call: Call, onError: (error: unknown) => void): void {
  const { repeatable } = call.parent.options;
  for (const found of [...forecast(call), ...ask(call, "optimistic")]) {
    const { cache, only, change } = found;
    const isRepeatable = change && repeatable;
    const layer: CallLayer = { ...found, call, order: call.order, isRepeatable, onError };
    if (change && call.isInDoubt && !repeatable) layer.change = withoutDuplicates(change);
    call.layers.push(layer);
    if (!only) cache.sharedLayers.add(layer);
    // The patch has to be there if the entry's data arrives later.
    else if (change) cache.row(only[0]);
    for (const entry of select(cache, { only })) {
      addLayer(entry, layer);
      // A patch that throws has to do so while the call can still fail, even if nobody is looking.
      if (call.startedAt === Infinity) patchedData(entry);
      entry.touch();
    }
  }
}

/** Keeps the patches, or puts those of `updates` in their place, and makes the targets stale. */
export function acceptPatches(call: Call, result: unknown): void {
  const sender = call.parent;
  liftPatches(call, !sender.options.updates);
  let { isInDoubt } = call;
  try {
    for (const patch of ask(call, "updates", result)) {
      if (patch.cache.resetAt < call.sentAt) patch.cache.apply(patch as Patch);
    }
    reload(call, ask(call, "invalidates", result));
  } catch (error) {
    sender.report(error);
    isInDoubt = true;
  }
  // Only the server can say what the patched entries hold now.
  if (isInDoubt) reloadLaid(call);
}

/** Takes the patches off, and reloads what the server may have changed all the same. */
export function giveUpPatches(call: Call): void {
  liftPatches(call);
  if (call.startedAt < Infinity) reloadLaid(call);
}

/** Takes the layers off. With `keepsPatches`, the patches become part of the entries' data. */
export function liftPatches(call: Call, keepsPatches?: boolean): void {
  for (const layer of call.layers) {
    const { cache, only } = layer;
    cache.sharedLayers.delete(layer);
    if (keepsPatches && layer.change) layer.acceptedAt = stamp();
    for (const entry of entriesOf(call, { cache, only })) endLayer(entry, layer);
  }
}

function reloadLaid(call: Call): void {
  guard(() => reload(call, call.layers), call.parent.report);
}

function reload(call: Call, targets: Found[]): void {
  for (const target of targets) {
    for (const entry of entriesOf(call, target)) entry.invalidateAfterCalls();
  }
}

/** The entries of a target. There are none if the query has been reset since the call was sent. */
function entriesOf(call: Call, target: Found): Entry[] {
  return target.cache.resetAt < call.sentAt ? select(target.cache, target) : [];
}

/** What the call would invalidate. If that cannot be told without its result, it is everything. */
function forecast(call: Call): Found[] {
  try {
    return ask(call, "invalidates");
  } catch {
    const tables = [...call.parent.client.tables];
    return tables.filter(({ kind }) => kind === "query").map((it) => ({ cache: it as Cache }));
  }
}

/** Calls one of the mutation's functions, and finds the queries that it names. */
function ask(
  call: Call,
  option: "optimistic" | "updates" | "invalidates",
  result?: unknown,
): Found[] {
  const { key, options, client, instance } = call.parent;
  const given = options[option]?.(call.input, result) ?? [];
  const targets = checkTargets(`"${option}" of mutation "${key}"`, given, option !== "invalidates");
  return targets.map(({ definition, only, test, change }) => {
    return { cache: client.find(definition, instance) as Cache, only, test, change };
  });
}

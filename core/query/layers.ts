/**
 * The patches that lie over one entry's data, in the order sent. Adding a layer at the top and
 * folding one in at the bottom each apply one patch, so a long queue costs linear time.
 *
 * @module
 */
import type { Change } from "./backend.ts";
import type { Call } from "./call.ts";
import { insertInOrder, removeFrom } from "./lists.ts";

/** One patch. A layer with no `change` only says that its call will invalidate the entry. */
export interface Layer {
  change?: Change;
  /** The call that the patch is for, unless `set` or `apply` made it. */
  readonly call?: Call;
  /** The call's place in the order sent. */
  readonly order?: number;
  /** Whether the user has declared the patch safe on data that has its change already. */
  readonly isRepeatable?: boolean;
  /** The stamp at which the server accepted the call. */
  acceptedAt?: number;
  /** Hears that the patch has thrown. For a call's, the graph may then be in mid-update. */
  readonly onError?: (error: unknown) => void;
}

/** The part of an entry that holds the server's data and the layers over it. */
export interface LayerStack {
  /** The entry's argument. */
  readonly item: unknown;
  /** The data under all layers. It is `undefined` before the first response. */
  base: unknown;
  /** The first layer is always of an unfinished call, once `fold` has run. */
  layers: Layer[];
  /** The layers that were accepted while an older call was unfinished. */
  accepted: Layer[];
  /** `base` with the first `applied` layers over it. */
  patched: unknown;
  applied: number;
}

/** `data` with the layers over it. A patch that throws is left out. With no data, none applies. */
export function applyLayers(layers: readonly Layer[], data: unknown, arg: unknown): unknown {
  for (const { change, onError } of layers) {
    try {
      if (change && data !== undefined) data = change(data, arg);
    } catch (error) {
      onError?.(error);
    }
  }
  return data;
}

/** Returns what users see: the data with every layer over it. */
export function patchedData(stack: LayerStack): unknown {
  const { layers, applied } = stack;
  const from = applied > 0 ? stack.patched : stack.base;
  if (applied === layers.length) return from;
  stack.patched = applyLayers(layers.slice(applied), from, stack.item);
  stack.applied = layers.length;
  return stack.patched;
}

/** Puts other data at the bottom. That data has the changes which were accepted before `askedAt`. */
export function rebase(stack: LayerStack, base: unknown, askedAt = 0): void {
  stack.base = base;
  stack.applied = 0;
  if (stack.accepted.length === 0) return;
  const isLacking = (layer: Layer) => !(layer.acceptedAt! < askedAt);
  stack.layers = stack.layers.filter(isLacking);
  stack.accepted = stack.accepted.filter(isLacking);
}

export function addLayer(stack: LayerStack, layer: Layer): void {
  if (insertInOrder(stack.layers, layer) < stack.applied) stack.applied = 0;
}

export function removeLayer(stack: LayerStack, layer: Layer): void {
  const index = removeFrom(stack.layers, layer);
  if (index >= 0 && index < stack.applied) stack.applied = layer.change ? 0 : stack.applied - 1;
}

/** Makes the accepted layers at the bottom part of `base`, and returns them. */
export function fold(stack: LayerStack): Layer[] {
  let count = 0;
  for (; stack.layers[0]?.acceptedAt; count++) stack.layers.shift();
  const folded = stack.accepted.splice(0, count);
  stack.applied = Math.max(stack.applied - count, 0);
  stack.base = applyLayers(folded, stack.base, stack.item);
  return folded;
}

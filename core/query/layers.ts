/**
 * The patches that lie over one entry's data. The times here are the client's stamps.
 *
 * @module
 */
import type { Change } from "./backend.ts";
import type { Call } from "./call.ts";

/** One patch. A layer with no `change` only says that its call will invalidate the entry. */
export interface Layer {
  change?: Change;
  /** The call that the patch is for, unless `set` or `apply` made it. */
  readonly call?: Call;
  /** The call's place in the order sent. */
  readonly order?: number;
  /** Whether the user has declared the patch safe on data that has its change already. */
  readonly isRepeatable?: boolean;
  /** When the server accepted the call. */
  acceptedAt?: number;
  /** Hears that the patch has thrown. For a call's, the graph may then be in mid-update. */
  readonly onError?: (error: unknown) => void;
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

/** Inserts an item behind those of an earlier or the same `order`, and returns its index. */
export function insertInOrder<T extends { order?: number; id?: string }>(
  list: T[],
  item: T,
): number {
  // Two tabs can give calls the same order, and have to agree on which goes first.
  const isLater = ({ order, id }: T) =>
    order === item.order ? id! > item.id! : order! > item.order!;
  let index = list.length;
  while (index > 0 && isLater(list[index - 1])) index--;
  list.splice(index, 0, item);
  return index;
}

/** Takes an item out of a list, and returns the index that it had. */
export function removeFrom<T>(list: T[], item: T): number {
  const index = list.indexOf(item);
  // Engines take the first item off a long list in constant time only by `shift`.
  if (index === 0) list.shift();
  if (index > 0) list.splice(index, 1);
  return index;
}

/**
 * The server's data and the layers of calls over it, in the order sent. Adding a layer at the top
 * and folding one in at the bottom each apply one patch, so a long queue costs linear time.
 */
export class LayerStack {
  /** The data under all layers. It is `undefined` before the first response. */
  base: unknown;
  /** The first layer is always of an unfinished call, once `fold` has run. */
  all: Layer[] = [];
  /** The layers that were accepted while an older call was unfinished. */
  accepted: Layer[] = [];
  readonly #arg: unknown;
  /** `base` with the first `#applied` layers over it. */
  #shown: unknown;
  #applied = 0;

  constructor(arg: unknown) {
    this.#arg = arg;
  }

  /** The oldest layer that a reload has to wait for. */
  get blocker(): Layer | undefined {
    return this.all.find((layer) => !layer.isRepeatable && !layer.acceptedAt);
  }

  /** Returns what users see: the data with every layer over it. */
  show(): unknown {
    const from = this.#applied > 0 ? this.#shown : this.base;
    if (this.#applied === this.all.length) return from;
    this.#shown = applyLayers(this.all.slice(this.#applied), from, this.#arg);
    this.#applied = this.all.length;
    return this.#shown;
  }

  /** Puts other data at the bottom. That data has the changes which were accepted before `askedAt`. */
  rebase(base: unknown, askedAt = 0): void {
    this.base = base;
    this.#applied = 0;
    if (this.accepted.length === 0) return;
    const isLacking = (layer: Layer) => !(layer.acceptedAt! < askedAt);
    this.all = this.all.filter(isLacking);
    this.accepted = this.accepted.filter(isLacking);
  }

  add(layer: Layer): void {
    if (insertInOrder(this.all, layer) < this.#applied) this.#applied = 0;
  }

  remove(layer: Layer): void {
    const index = removeFrom(this.all, layer);
    if (index >= 0 && index < this.#applied) this.#applied = layer.change ? 0 : this.#applied - 1;
  }

  /** Makes the accepted layers at the bottom part of `base`, and returns them. */
  fold(): Layer[] {
    let count = 0;
    for (; this.all[0]?.acceptedAt; count++) this.all.shift();
    const folded = this.accepted.splice(0, count);
    this.#applied = Math.max(this.#applied - count, 0);
    this.base = applyLayers(folded, this.base, this.#arg);
    return folded;
  }
}

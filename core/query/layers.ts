/**
 * The patches that calls lay over a query's answers. Times are the client's stamps.
 *
 * @module
 */
import { isMissing, isRepeatable } from "./overlap.ts";

/** What a layer knows of its call. */
export interface Author {
  /** Its place among the calls, in the order sent. */
  readonly order: number;
  /** From when the server may have carried it out. `Infinity` before that. */
  readonly startedAt: number;
  /** When the server accepted it. `Infinity` before that. */
  readonly acceptedAt: number;
  /** Whether an earlier try went unanswered, so that answers taken since may have its change. */
  readonly isInDoubt: boolean;
  /** Hears that a patch has thrown. It may only take note. */
  onFault(error: unknown): void;
}

/** An entry's argument, and what stands for it in a Map. */
export interface Key {
  readonly item: unknown;
  readonly id: unknown;
}

/** One patch of one call. */
export interface Layer {
  readonly author: Author;
  /** The entry that it lies on, if it is not all of them. */
  readonly only?: Key;
  change(data: unknown, arg: unknown): unknown;
}

/** A change that the server had made by `acceptedAt`, at a time that nobody knows. */
export function acceptedLayer(change: Layer["change"], acceptedAt: number): Layer {
  return { author: { order: 0, startedAt: 0, acceptedAt, isInDoubt: false, onFault() {} }, change };
}

/** The layers that lie on an entry, and that an answer asked for at `askedAt` may lack. */
export function layersOn(layers: readonly Layer[], key: Key, askedAt: number): readonly Layer[] {
  if (layers.length === 0) return layers;
  return layers.filter(({ only = key, author }) =>
    Object.is(only.id, key.id) && author.acceptedAt > askedAt
  );
}

/** `data` with the layers over it. One that throws is left out. */
export function applyLayers(layers: readonly Layer[], data: unknown, arg: unknown): unknown {
  for (const layer of layers) {
    try {
      data = layer.change(data, arg);
    } catch (error) {
      layer.author.onFault(error);
    }
  }
  return data;
}

/** Whether the server may be carrying out a layer's call now. */
export function isInFlight({ author }: Layer): boolean {
  return author.startedAt < author.acceptedAt && author.acceptedAt === Infinity;
}

/**
 * Whether an answer can go under layers whose calls it may have overlapped. With `isFirst` there is
 * nothing else to show, so it is enough that the answer looks like one from before the call.
 */
export function canGoUnder(
  layers: readonly Layer[],
  answer: unknown,
  arg: unknown,
  isFirst: boolean,
): boolean {
  return layers.every((layer) => {
    const change = (data: unknown) => layer.change(data, arg);
    try {
      return layer.author.startedAt === Infinity || isRepeatable(change, answer) ||
        isFirst && isMissing(change, answer);
    } catch {
      return false;
    }
  });
}

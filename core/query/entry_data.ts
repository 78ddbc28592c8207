/**
 * Every way in which an entry's stored response and the layers over it change. `entry.ts` decides
 * when an entry loads.
 *
 * @module
 */
import { type Access, type UNSET, writeUnchecked } from "../graph/mod.ts";
import type { Entry } from "./entry.ts";
import { applyLayers, fold, type Layer, rebase, removeLayer } from "./layers.ts";
import { insertInOrder } from "./lists.ts";
import { noteRound } from "./loops.ts";
import { fitsOver, hidesNews, isInDoubt, isSame, withoutDuplicates } from "./overlap.ts";
import { ignore } from "./reply.ts";
import { writeRow } from "./row.ts";
import { share } from "./share.ts";
import { stamp } from "./stamp.ts";

/** What is stored of an entry. */
export interface StoredResponse {
  readonly data: unknown;
  readonly updatedAt: number;
  /** Whether the entry has been invalidated since. */
  readonly isStale?: boolean;
  /** For a paged query, the cursor of the first page held. */
  readonly cursor?: unknown;
}

/** An entry in a snapshot. One that failed has `error`, and may have nothing else. */
export interface SentResponse extends StoredResponse {
  /** The error's message, or `true` if that is withheld. */
  readonly error?: string | true;
}

/** One load, from its start to its end. */
export interface Load {
  /** The stamp of the load's start. */
  readonly startedAt: number;
  /** The changes that have become part of the entry's data since, which the response may lack. */
  readonly missed: Layer[];
  /** Whether the load only adds a page. */
  readonly isAddition?: boolean;
}

/** The error that a snapshot's row stands for, if any. */
export function failureOf({ error }: SentResponse): Error | null {
  if (error === undefined) return null;
  return new Error(error === true ? "Loading failed on the server." : error);
}

/** Writes an entry's row as the entry's own change, which replaces neither its layers nor its load. */
export function store(entry: Entry, response: StoredResponse | typeof UNSET): void {
  entry.ownWrite = response;
  writeUnchecked(entry, response);
}

/** Stores the data with every accepted patch over it, and the other fields of `response`. */
export function storeData(entry: Entry, response: StoredResponse): void {
  const next = { ...response, data: applyLayers(entry.accepted, entry.base, entry.item) };
  // The data has been checked, but a store that freezes its facts does so in the check of a write.
  entry.parent.runtime.checkFor(ignore as never)?.(next);
  store(entry, next);
}

/** Makes an entry stale, and the response of the load in flight too, and loads nothing. */
export function expire(entry: Entry): void {
  const { response } = entry;
  entry.invalidatedAt = stamp();
  if (response && !response.isStale) store(entry, { ...response, isStale: true });
  noteRound(entry);
}

/**
 * Stores the data that a patch has made. That is no news of the rest of the data, so a load goes
 * on, and applies the same patch to its response. Call this inside a batch.
 */
export function amend(
  entry: Entry,
  layer: Layer,
  changed: unknown,
  access?: Access,
  updatedAt?: number,
): void {
  const { response } = entry;
  const base = share(entry.base, changed);
  if (base !== entry.base || updatedAt) {
    const data = applyLayers(entry.accepted, base, entry.item);
    const next = { ...response, data, updatedAt: updatedAt ?? response!.updatedAt };
    entry.ownWrite = next;
    writeRow(entry, next, access);
    // A cancelled run's write is dropped.
    if (entry.stored !== next) return;
    rebase(entry, base);
    entry.newsAt = stamp();
    if (updatedAt) entry.error = null;
  }
  entry.load?.missed.push(layer);
}

/** Takes in that the call of a layer has ended. If it was not accepted, the layer goes. */
export function endLayer(entry: Entry, layer: Layer): void {
  const { base, load } = entry;
  if (layer.acceptedAt) {
    const coversNews = isInDoubt(layer) && entry.newsAt > layer.call!.startedAt &&
      !isSame(base, applyLayers([layer], base, entry.item));
    if (coversNews) entry.invalidateAfterCalls();
    // After a reload, an older call's patch would lie over this one, and only the server knows better.
    if (entry.layers[0] !== layer) expire(entry);
    insertInOrder(entry.accepted, layer);
  } else {
    removeLayer(entry, layer);
  }
  for (const folded of fold(entry)) {
    if (load && folded.acceptedAt! > load.startedAt) load.missed.push(folded);
  }
  if (entry.response && layer.acceptedAt) storeData(entry, entry.response);
  entry.noteEndOf(layer.call!);
}

/**
 * Stores what a load has fetched. If a patch that overlapped the load does not fit over it, it is
 * stored only if `isForced`. Says whether every patch fitted.
 */
export function takeResponse(
  entry: Entry,
  { startedAt, missed }: Load,
  fetched: StoredResponse,
  isForced: boolean,
): boolean {
  const { response, base, item } = entry;
  const { data } = fetched;
  const overlapped = missed.concat(entry.layers)
    .filter((layer) => isInDoubt(layer) && !(layer.acceptedAt! < startedAt));
  const misfits = overlapped.filter(({ change }) => !fitsOver(change!, data, item, !response));
  const fits = misfits.length === 0;
  if (!fits && !isForced) return false;

  for (const layer of misfits) layer.change = withoutDuplicates(layer.change!);
  const calls = overlapped.filter((layer) => layer.call);
  const isDoubtful = calls.length > 0 &&
    (!fits || response && hidesNews(base, data, applyLayers(calls, data, item)));
  rebase(entry, share(base, applyLayers(missed, data, item)), startedAt);
  entry.error = null;
  const isStale = !fits || startedAt < entry.invalidatedAt;
  storeData(entry, isStale ? { ...fetched, isStale } : fetched);
  if (isDoubtful) {
    entry.newsAt = stamp();
    entry.invalidateAfterCalls();
  }
  return fits;
}

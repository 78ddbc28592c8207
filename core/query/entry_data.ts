import { type Access, type UNSET, visible, writeUnchecked } from "../graph/mod.ts";
import type { Cache } from "./cache.ts";
import { applyLayers, insertInOrder, type Layer, LayerStack } from "./layers.ts";
import { fitsOver, hidesNews, isInDoubt, isSame, withoutDuplicates } from "./overlap.ts";
import { ignore } from "./reply.ts";
import { Row } from "./row.ts";
import { share } from "./share.ts";

/** What is stored of an entry. */
export interface StoredResponse {
  readonly data: unknown;
  readonly updatedAt: number;
  /** Whether the entry has been invalidated since. */
  readonly isStale?: boolean;
  /** For a paged query, the cursor of the first page held. */
  readonly cursor?: unknown;
}

/** One load, from its start to its end. */
export interface Load {
  readonly startedAt: number;
  /** The changes that have become part of the entry's data since, which the response may lack. */
  readonly missed: Layer[];
  /** Whether the load only adds a page. */
  readonly isAddition?: boolean;
}

/**
 * The half of an entry that holds its data: the stored response, the layers of calls over it, and
 * every way in which those change. `Entry` adds when it loads. The times here are the client's stamps.
 */
export abstract class EntryData extends Row {
  declare readonly parent: Cache;
  readonly layers: LayerStack = new LayerStack(this.item);
  /** The load in flight. */
  load: Load | undefined;
  /** What the last load threw. */
  error: Error | null = null;
  /** When data last came that may be newer than a call in flight. */
  newsAt = 0;
  protected invalidatedAt = 0;
  /** While the entry writes its own row, what stands in for `changed`. */
  #onOwnWrite: (() => void) | undefined;

  /** Makes the entry stale at once, and has it load when the calls that concern it have ended. */
  abstract invalidateAfterCalls(): void;
  /** Has the stored response take the place of the load in flight. */
  abstract supersede(): void;

  get response(): StoredResponse | undefined {
    return visible(this.stored) as StoredResponse | undefined;
  }

  /**
   * Stores the data that a patch has made. That is no news of the rest of the data, so a load goes
   * on, and applies the same patch to its response.
   */
  amend(layer: Layer, changed: unknown, access?: Access, updatedAt?: number): void {
    const { response, layers } = this;
    const base = share(layers.base, changed);
    const onWritten = () => this.load?.missed.push(layer);
    if (base === layers.base && !updatedAt) return void onWritten();
    const data = applyLayers(layers.accepted, base, this.item);
    const next = { ...response, data, updatedAt: updatedAt ?? response!.updatedAt };
    this.writeOwn(() => this.parent.write(this, next, access), () => {
      onWritten();
      layers.rebase(base);
      this.newsAt = this.parent.client.stamp();
      if (updatedAt) this.error = null;
      this.schedule();
    });
  }

  /** Takes in that the call of a layer has ended. If it was not accepted, the layer goes. */
  endLayer(layer: Layer): void {
    const { layers, load } = this;
    if (layer.acceptedAt) this.#accept(layer);
    else layers.remove(layer);
    for (const folded of layers.fold()) {
      if (load && folded.acceptedAt! > load.startedAt) load.missed.push(folded);
    }
    if (this.response && layer.acceptedAt) this.storeData(this.response);
  }

  /** Runs `write`, and `onWritten` if that changes the row. A cancelled run's write does not. */
  writeOwn(write: () => void, onWritten: () => void = ignore): void {
    this.#onOwnWrite = onWritten;
    try {
      write();
    } finally {
      this.#onOwnWrite = undefined;
    }
  }

  /** A response that someone else has stored is the newest, and has every change accepted so far. */
  protected changed(): void {
    if (this.#onOwnWrite) return this.#onOwnWrite();
    this.layers.rebase(this.response?.data, Infinity);
    this.newsAt = this.parent.client.stamp();
    this.error = null;
    this.supersede();
  }

  /** Makes the entry stale, and the response of the load in flight too, and loads nothing. */
  protected expire(): void {
    const { response } = this;
    this.invalidatedAt = this.parent.client.stamp();
    if (response && !response.isStale) this.store({ ...response, isStale: true });
  }

  /**
   * Stores what a load has fetched. If a patch that overlapped the load does not fit over it, it is
   * stored only if `isForced`. Says whether every patch fitted.
   */
  protected take({ startedAt, missed }: Load, fetched: StoredResponse, isForced: boolean): boolean {
    const { response, layers, item } = this;
    const { data } = fetched;
    const overlapped = missed.concat(layers.all)
      .filter((layer) => isInDoubt(layer) && !(layer.acceptedAt! < startedAt));
    const misfits = overlapped.filter(({ change }) => !fitsOver(change!, data, item, !response));
    const fits = misfits.length === 0;
    if (!fits && !isForced) return false;

    for (const layer of misfits) layer.change = withoutDuplicates(layer.change!);
    const calls = overlapped.filter((layer) => layer.call);
    const isDoubtful = calls.length > 0 &&
      (!fits || response && hidesNews(layers.base, data, applyLayers(calls, data, item)));
    layers.rebase(share(layers.base, applyLayers(missed, data, item)), startedAt);
    this.error = null;
    const isStale = !fits || startedAt < this.invalidatedAt;
    this.storeData(isStale ? { ...fetched, isStale } : fetched);
    if (isDoubtful) {
      this.newsAt = this.parent.client.stamp();
      this.invalidateAfterCalls();
    }
    return fits;
  }

  /** Stores the data with every accepted patch over it, and the other fields of `response`. */
  protected storeData(response: StoredResponse): void {
    const { layers } = this;
    const next = { ...response, data: applyLayers(layers.accepted, layers.base, this.item) };
    // The data has been checked, but a store that freezes its facts does so in the check of a write.
    this.parent.client.runtime.checkFor(ignore as never)?.(next);
    this.store(next);
  }

  protected store(response: StoredResponse | typeof UNSET): void {
    this.writeOwn(() => writeUnchecked(this, response));
  }

  #accept(layer: Layer): void {
    const { base, accepted, all } = this.layers;
    const coversNews = isInDoubt(layer) && this.newsAt > layer.call!.startedAt &&
      !isSame(base, applyLayers([layer], base, this.item));
    if (coversNews) this.invalidateAfterCalls();
    // After a reload, an older call's patch would lie over this one, and only the server knows better.
    if (all[0] !== layer) this.expire();
    insertInOrder(accepted, layer);
  }
}

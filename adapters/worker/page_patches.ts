/**
 * The worker's half of the patches whose functions are on the page. `mirror_patches.ts` describes
 * the exchange.
 *
 * @module
 */
import { batch } from "../../core/graph/mod.ts";
import {
  amend,
  type Cache,
  type Entry,
  select,
  type Selection,
} from "../../core/query/internal.ts";
import type { DuePatch, PatchRequest, PatchResult } from "./protocol.ts";

/** The patches that one entry's data lacks, in the order made. */
interface Backlog {
  due: (DuePatch & { isSet: boolean })[];
  /** The data that the page was last asked to patch. */
  base: unknown;
  /** Changes when that data or the start of `due` does, which makes the page's result useless. */
  version: number;
}

/** The patches of one mirror on one query. */
export class PagePatches {
  readonly #cache: Cache;
  readonly #onDue: (entry: Entry) => void;
  readonly #backlogs = new Map<Entry, Backlog>();
  /** By ticket, the loads that were in flight when the patch came. */
  readonly #open = new Map<number, Map<Entry, object>>();
  #versions = 0;
  #resetAt: number;

  constructor(cache: Cache, onDue: (entry: Entry) => void) {
    this.#cache = cache;
    this.#onDue = onDue;
    this.#resetAt = cache.resetAt;
  }

  /** Makes a patch due on the entries that have data, and on the response of each load in flight. */
  add(ticket: number, only: Selection["only"], isSet: boolean): void {
    this.#dropIfReset();
    const entries = isSet ? [this.#cache.row(only![0])] : select(this.#cache, { only });
    const loads = new Map<Entry, object>();
    for (const entry of entries) {
      if (isSet || entry.base !== undefined) this.#addDue(entry, ticket, isSet, false);
      if (!entry.load) continue;
      loads.set(entry, entry.load);
      // The load calls this where it would call the patch's own function.
      const change = (data: unknown) => {
        this.#addDue(entry, ticket, isSet, true);
        return data;
      };
      entry.load.missed.push({ change, isRepeatable: true });
    }
    this.#open.set(ticket, loads);
  }

  /** What the page has to patch in an entry, if anything. */
  requestFor(entry: Entry): PatchRequest | undefined {
    this.#dropIfReset();
    if (entry.isDropped) this.#backlogs.delete(entry);
    const backlog = this.#backlogs.get(entry);
    if (!backlog) return;
    if (backlog.base !== entry.base) {
      backlog.base = entry.base;
      backlog.version = ++this.#versions;
    }
    return { ...backlog, due: [...backlog.due] };
  }

  /** Stores the page's result, unless the data has changed since. The page is then asked again. */
  store(entry: Entry, { version, count, data, isInDoubt }: PatchResult): void {
    if (this.requestFor(entry)?.version !== version) return;
    const backlog = this.#backlogs.get(entry)!;
    const done = backlog.due.splice(0, count);
    backlog.version = ++this.#versions;
    if (backlog.due.length === 0) this.#backlogs.delete(entry);
    this.#onDue(entry);
    if (isInDoubt) entry.invalidate();
    if (data === undefined) return;
    const isSet = done.some((patch) => patch.isSet);
    const updatedAt = isSet ? this.#cache.runtime.clock.now() : undefined;
    // The loads in flight have the patch's own marker already.
    const layer = { change: (last: unknown) => last, isRepeatable: true };
    batch(() => amend(entry, layer, data, undefined, updatedAt));
  }

  /** Forgets the patches that can no longer become due, and gives their tickets. */
  takeEnded(): number[] {
    const stillDue = new Set(
      [...this.#backlogs.values()].flatMap(({ due }) => due.map((it) => it.ticket)),
    );
    const ended: number[] = [];
    for (const [ticket, loads] of this.#open) {
      if (stillDue.has(ticket) || [...loads].some(([entry, load]) => entry.load === load)) continue;
      this.#open.delete(ticket);
      ended.push(ticket);
    }
    return ended;
  }

  #addDue(entry: Entry, ticket: number, isSet: boolean, isOverLoad: boolean): void {
    const backlog = this.#backlogs.get(entry) ??
      { due: [], base: entry.base, version: ++this.#versions };
    this.#backlogs.set(entry, backlog);
    if (isOverLoad) {
      // The response replaces the data that the patch may still be due on.
      backlog.due = backlog.due.filter((other) => other.ticket !== ticket);
      backlog.version = ++this.#versions;
    }
    backlog.due.push({ ticket, isSet, isOverLoad });
    this.#onDue(entry);
  }

  /** What was patched before a reset must not come back after it. */
  #dropIfReset(): void {
    if (this.#resetAt === this.#cache.resetAt) return;
    this.#resetAt = this.#cache.resetAt;
    for (const entry of this.#backlogs.keys()) this.#onDue(entry);
    this.#backlogs.clear();
  }
}

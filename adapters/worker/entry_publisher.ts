import type { SetpointError } from "../../core/error.ts";
import { release, track, untracked, watcher } from "../../core/graph/mod.ts";
import type { Cache, Entry } from "../../core/query/internal.ts";
import type { MessageEncoder } from "./message_encoder.ts";
import { PagePatches } from "./page_patches.ts";
import { addChange, type Changes, type EntryUpdate, type Subscribers } from "./protocol.ts";

/** A cache has one `onEntryChange`, which all of its mirrors share. */
const listenersByCache = /* @__PURE__ */ new WeakMap<Cache, Set<(entry: Entry) => void>>();

/** Subscribes to one query's entries for one mirror, and sends it the states that have changed. */
export class EntryPublisher {
  readonly patches: PagePatches;
  readonly #cache: Cache;
  /** For each entry that the page subscribes to, the way to stop. */
  readonly #subscriptions = new Map<Entry, () => void>();
  readonly #touched = new Set<Entry>();
  /** The state that the mirror has of each entry. */
  readonly #sent = new WeakMap<Entry, object>();

  constructor(cache: Cache) {
    this.#cache = cache;
    this.patches = new PagePatches(cache, (entry) => this.#resend(entry));
    const listeners = listenersByCache.get(cache) ?? new Set();
    listenersByCache.set(cache, listeners.add(this.#touch));
    cache.onEntryChange = (entry) => listeners.forEach((listener) => listener(entry));
    cache.rows().forEach(this.#touch);
  }

  /** Replaces the page's subscribers of an entry. */
  subscribe(arg: unknown, { components, isRead, isKept, mounted }: Subscribers): void {
    const cache = this.#cache;
    // The entry is made in any case, so that the mirror is told when to forget its own.
    const entry = cache.row(arg);
    const reader = watcher(cache.key, () => {});
    if (isRead || isKept) track(reader, () => cache.read(arg, isRead), false);
    const stops = components.map((options) => cache.follow(arg, options));
    stops.push(() => release(reader));
    this.#subscriptions.get(entry)?.();
    if (isRead || isKept || components.length > 0) {
      this.#subscriptions.set(entry, () => stops.forEach((stop) => stop()));
    } else {
      this.#subscriptions.delete(entry);
    }
    if (!mounted) return;
    // The component is among the others. Subscribing it once more has the entry's age checked.
    const stop = cache.follow(arg, mounted, true);
    stop();
    // The mirror has hidden the entry's error, and needs a state even if that stays the same.
    this.#resend(entry);
  }

  collect(changes: Changes, encoder: MessageEncoder): void {
    const { key } = this.#cache;
    for (const entry of this.#touched) this.#collectEntry(entry, changes, encoder);
    this.#touched.clear();
    for (const ticket of this.patches.takeEnded()) {
      addChange(changes, "endedPatches", [key, ticket]);
    }
  }

  close(): void {
    listenersByCache.get(this.#cache)!.delete(this.#touch);
    for (const stop of this.#subscriptions.values()) stop();
  }

  readonly #touch = (entry: Entry): void => {
    this.#touched.add(entry);
  };

  #resend(entry: Entry): void {
    this.#sent.delete(entry);
    this.#touch(entry);
  }

  #collectEntry(entry: Entry, changes: Changes, encoder: MessageEncoder): void {
    const { key, runtime } = this.#cache;
    const request = this.patches.requestFor(entry);
    const arg = encoder.encodeLossy(entry.item);
    if (entry.isDropped) return addChange(changes, "entries", [key, arg]);
    const state = untracked(() => entry.peek());
    if (this.#sent.get(entry) === state && !request) return;
    this.#sent.set(entry, state);
    const { data, ...flags } = state;
    const update: EntryUpdate = { state: encoder.encodeLossy(flags) };
    try {
      // Data with no patch over it is sent as the entry's row.
      if (data !== entry.response?.data) {
        update.state = { ...update.state, data: encoder.encode(data, "fact", key) };
      }
      if (request) update.request = encoder.encode(request, "fact", key);
    } catch (error) {
      runtime.errors.report(error as SetpointError);
    }
    addChange(changes, "entries", [key, arg, update]);
  }
}

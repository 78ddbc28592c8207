import {
  batch,
  change,
  type FactSetup,
  read,
  reader,
  untracked,
  valueKey,
  visible,
} from "../../core/graph/mod.ts";
import {
  argumentOf,
  type Change,
  createQueryView,
  type Patch,
  type QueryBackend,
  type Selection,
  type StoredResponse,
  withMore,
} from "../../core/query/internal.ts";
import type { FollowOptions, QueryState } from "../../core/query/mod.ts";
import type { Instance, Runtime } from "../../core/store/mod.ts";
import type { Invoke, WorkerLink } from "./call_queue.ts";
import { MessageEncoder } from "./message_encoder.ts";
import { type EntryContext, MirrorEntry } from "./mirror_entry.ts";
import { MirrorPatches } from "./mirror_patches.ts";
import { MirrorTable } from "./mirror_table.ts";
import type { EntryUpdate, QueryInfo, Subscribers } from "./protocol.ts";

type State = QueryState<unknown>;

/** A mirror's query. Its rows are the worker's stored responses, for snapshots. */
export class MirrorQuery extends MirrorTable implements QueryBackend, EntryContext {
  readonly kind = "query";
  /** The name of its definition. */
  readonly name: string | undefined;
  readonly patches: MirrorPatches;
  readonly #isPaged: boolean;
  readonly #runtime: Runtime;
  readonly #link: WorkerLink;
  readonly #invoke: Invoke;
  /** By the `valueKey` of their arguments. */
  readonly #entries = new Map<string, MirrorEntry>();
  /** The state of an entry that the worker has said nothing of. */
  readonly #emptyState: State;

  constructor(site: FactSetup, { isPaged, name }: QueryInfo, link: WorkerLink, invoke: Invoke) {
    super(site, link);
    this.#isPaged = isPaged;
    this.name = name;
    this.patches = new MirrorPatches(site.key, link, (error) => this.#report(error));
    this.#runtime = (site.scope as Instance).runtime;
    this.#link = link;
    this.#invoke = invoke;
    this.#emptyState = {
      data: undefined,
      error: null,
      isLoading: true,
      isFetching: false,
      isPaused: false,
      updatedAt: undefined,
      ...isPaged && { hasMore: false, hasPrevious: false, isFetchingMore: false },
    };
    change(this.node, this.bind());
  }

  override bind(): object {
    const view = createQueryView(this);
    if (!this.#isPaged) return view;
    return withMore(view, (arg, end) => this.#invoke("more", [this.#checked(arg), end]).ended);
  }

  read(arg: unknown, follows: boolean): State {
    const entry = reader ? this.#entry(arg) : this.#find(arg);
    if (!entry) return this.#emptyState;
    return read(follows ? entry.followed : entry.peeked);
  }

  follow(arg: unknown, options: FollowOptions, isMount?: boolean): () => void {
    return batch(() => this.#entry(arg).follow(options, isMount));
  }

  /** A mirror keeps nothing apart for hydration. */
  sentState(arg: unknown): State {
    return untracked(() => this.read(arg, false));
  }

  load(arg: unknown): Promise<unknown> {
    const item = this.#checked(arg);
    // The entry has the page's patches too, and shares its parts with what components show.
    const withPatches = (data: unknown) => this.#find(item)?.state.data ?? data;
    return this.#invoke("load", [item], withPatches).promise;
  }

  set(arg: unknown, data: unknown): void {
    const item = this.#checked(arg);
    if (typeof data === "function") {
      const changeData: Change = (last) => {
        const next = data(last);
        return next === undefined ? last : next;
      };
      const entry = this.#entry(item);
      // As in a store, what the function throws goes to the caller.
      changeData(entry.state.data, item);
      batch(() => this.patches.add({ only: [item] }, changeData, true));
    } else if (data !== undefined) {
      this.#invoke("set", [item, data]);
      this.patches.cancel([item]);
    }
  }

  apply(patch: Patch): void {
    // As in a store, what the function throws goes to the caller.
    for (const { arg, state } of this.#select(patch)) {
      if (state.data !== undefined) patch.change(state.data, arg);
    }
    this.patches.add(patch, patch.change, false);
  }

  invalidate({ only, test }: Selection): void {
    if (!test) {
      this.#invoke("invalidate", [only && [this.#checked(only[0])]]);
      return;
    }
    // The test runs here, so it runs again for the entries that the worker has made meanwhile.
    const known = new Set(this.#entries.values());
    this.#invoke("invalidate", [this.#select({ test }).map(({ arg }) => arg)], () => {
      const missed = this.#select({ test: (arg) => this.guard(() => test(arg)) })
        .filter((entry) => !known.has(entry));
      if (missed.length > 0) this.#invoke("invalidate", [missed.map(({ arg }) => arg)]);
    });
  }

  loaded(selection: Selection): Promise<unknown> {
    const args = selection.test ? this.#select(selection).map(({ arg }) => arg) : selection.only;
    return this.#invoke("loaded", [args]).ended;
  }

  remove(arg: unknown): void {
    const item = this.#checked(arg);
    this.#invoke("remove", [item]);
    this.patches.cancel([item]);
  }

  reset(): void {
    this.#invoke("reset", []);
    batch(() => this.patches.cancel());
  }

  /** The stored responses, with each entry that has failed marked so, as in a store's snapshot. */
  override snapshot(hasMessages?: boolean): Map<unknown, unknown> {
    const rows = super.snapshot();
    const items = new Map([...rows.keys()].map((item) => [valueKey(item), item]));
    for (const [id, { arg, state: { error } }] of this.#entries) {
      if (!error) continue;
      const item = items.get(id) ?? arg;
      rows.set(item, { ...rows.get(item) as object, error: hasMessages ? error.message : true });
    }
    return rows;
  }

  /** Takes in an entry's state or, with no `update`, that the worker has dropped the entry. */
  showEntry(arg: unknown, update: EntryUpdate | undefined): void {
    const entry = this.#find(arg) ?? this.#add(arg);
    if (update) {
      const { data } = visible(this.find(arg)?.stored) as StoredResponse | undefined ?? {};
      const { state, request } = update;
      entry.show({ data, ...state } as State, request?.due);
      if (request) this.patches.respond(entry.arg, request);
      return;
    }
    // A subscriber's message may be on its way. Any other reader has to see a change, and ask anew.
    if (!entry.hasSubscribers) this.#entries.delete(valueKey(entry.arg));
    entry.clear(this.#emptyState);
  }

  sendSubscribers(arg: unknown, subscribers: Subscribers): void {
    this.#link.send(["subscribe", this.key, [arg, subscribers]]);
  }

  guard<T>(fn: () => T): T | undefined {
    try {
      return fn();
    } catch (error) {
      this.#report(error);
    }
  }

  #report(error: unknown): void {
    this.#runtime.errors.reportThrown("resolver", this.key, error);
  }

  #checked(arg: unknown): unknown {
    return argumentOf(this.key, arg);
  }

  #find(arg: unknown): MirrorEntry | undefined {
    return this.#entries.get(valueKey(this.#checked(arg)));
  }

  #add(arg: unknown): MirrorEntry {
    const entry = new MirrorEntry(this, this.#checked(arg), this.#emptyState);
    this.#entries.set(valueKey(entry.arg), entry);
    return entry;
  }

  /** An argument's entry. The worker is told of a new one, so that it says when to forget it. */
  #entry(arg: unknown): MirrorEntry {
    let entry = this.#find(arg);
    if (!entry) {
      // An argument that cannot be sent has to fail here, and not the whole message.
      new MessageEncoder().encode(this.#checked(arg), "an argument of", this.key);
      entry = this.#add(arg);
      entry.schedule();
    }
    return entry;
  }

  #select({ only, test }: Selection): MirrorEntry[] {
    const entries = only ? [this.#find(only[0]) ?? []].flat() : [...this.#entries.values()];
    return entries.filter(({ arg }) => !test || test(arg));
  }
}

import type { Row } from "../collection/mod.ts";
import { SetpointError } from "../error.ts";
import {
  type Access,
  batch,
  type Check,
  checkKey,
  read,
  reader,
  type Write,
} from "../graph/mod.ts";
import type { Cancel, Clock } from "../timer.ts";
import { destroyedError } from "../store/mod.ts";
import type { Client, Member } from "./client.ts";
import { type Answer, Entry } from "./entry.ts";
import { afterUnlessIdle } from "./idle_timer.ts";
import type { Author, Key, Layer } from "./layers.ts";
import { share } from "./share.ts";
import type { Host } from "./host.ts";
import { type Keeper, Store } from "./store.ts";
import type { Query, QueryOptions, QueryState } from "./types.ts";

/** A query's options, with their defaults. */
export type Settings = QueryOptions & { staleMs: number; keepMs: number };

/** One query in one system: its entries, and the layers over them. */
export class Cache implements Keeper, Member {
  readonly host: Host;
  readonly key: string;
  readonly namespace: string;
  readonly client: Client;
  readonly clock: Clock;
  readonly options: Settings;
  readonly store: Store;
  readonly entries: Map<Row, Entry> = new Map();
  /** Each hears of an entry whose state may have changed, or that has gone. */
  taps: ((entry: Entry) => void)[] = [];
  /** In the order sent. */
  layers: Layer[] = [];
  /** Calls that were sent before this change no entry. */
  resetAt = 0;
  /** How many loads have been withdrawn. */
  withdrawn = 0;
  /** The entries that nobody shows, each with when it goes, soonest first. */
  readonly #idle = new Map<Entry, number>();
  #cancelSweep: Cancel | undefined;
  /** The state of every entry that does not exist. */
  #absent: QueryState<unknown> | undefined;

  constructor(host: Host, options: Settings, fits: Check) {
    this.host = host;
    this.key = host.key;
    this.namespace = host.instance.namespace;
    this.client = host.client;
    this.clock = host.runtime.clock;
    this.options = options;
    this.store = new Store(host.site, fits, this);
    this.client.members.add(this);
  }

  /** An argument's entry, if it has one. */
  find(arg: unknown): Entry | undefined {
    const row = this.store.find(arg);
    if (!row) checkKey(this.key, arg);
    return this.entries.get(row!);
  }

  /** An argument's entry, which is made if need be. */
  entry(arg: unknown): Entry {
    return this.#entryOf(this.store.row(arg));
  }

  /** Visits the entry with that key, if there is one, or with no key all. */
  forEach(only: Pick<Key, "item"> | undefined, visit: (entry: Entry) => void): void {
    const entry = only && this.find(only.item);
    if (entry) visit(entry);
    else if (!only) this.entries.forEach(visit);
  }

  viewFor(access?: Access): Query<unknown, unknown> {
    const look = (arg: unknown, follows?: boolean) => {
      const entry = reader || access ? this.entry(arg) : this.find(arg);
      if (!entry) return this.stateOf();
      access?.noteRead(entry.row);
      return follows ? read(entry.state) : entry.peek();
    };
    return {
      get: (arg) => look(arg, true),
      peek: (arg) => look(arg),
      load: (arg) => {
        try {
          if (!this.host.isOpen) throw destroyedError(`Loading "${this.key}"`);
          const entry = this.entry(arg);
          if (!entry.isFresh) this.client.expectStart(this.key);
          return entry.wait();
        } catch (error) {
          return Promise.reject(error);
        }
      },
      set: (arg, given) => {
        const entry = this.find(arg);
        const last = entry?.answer;
        const write = (data: unknown, isStale?: boolean) => {
          const answer: Answer = { data: share(last?.data, data), updatedAt: this.clock.now() };
          this.store.writeEntry(arg, isStale ? { ...answer, isStale } : answer, access);
        };
        if (typeof given !== "function") return batch(() => write(given));
        const data = given(last?.data);
        batch(() => {
          if (data === undefined) {
            // There was nothing to change yet, and the first answer may be older than the change.
            if (!last && entry?.load) this.host.change(() => entry.invalidate());
          } else if (!entry) write(data);
          else {
            const change = (old: unknown) => {
              const next = given(old);
              return next === undefined ? old : next;
            };
            entry.amend(change, () => write(data, last?.isStale));
          }
        });
      },
      invalidate: (arg) =>
        this.host.change(() =>
          this.forEach(arg === undefined ? arg : { item: arg }, (entry) => entry.invalidate())
        ),
      reset: () =>
        this.host.change(() => {
          const reason = new SetpointError(
            "RESET",
            `Query "${this.key}" was reset during the load.`,
          );
          this.resetAt = this.client.stamp();
          this.layers = [];
          this.entries.forEach((entry) => entry.reset(reason));
        }),
    };
  }

  /** What users see of an entry. */
  stateOf(
    answer?: Answer,
    data?: unknown,
    error: Error | null = null,
    isBusy = false,
  ): QueryState<unknown> {
    const { isOnline } = this.client.presence;
    const state = {
      data,
      error,
      isLoading: !answer && !error,
      isFetching: isBusy && isOnline && this.host.isActive,
      isPaused: isBusy && !isOnline,
      updatedAt: answer?.updatedAt,
    };
    this.extend(state, answer);
    return state.isLoading && !state.isFetching && !state.isPaused ? this.#absent ??= state : state;
  }

  /** Lets a kind of query add to a state that has just been made. */
  extend(_state: object, _answer?: Answer): void {}

  /** The payload of the requirement that loads an entry. */
  payloadOf(arg: unknown): object {
    return { arg };
  }

  /** The data in what its resolver gave for one entry. */
  dataOf(result: unknown): unknown {
    return result;
  }

  changed(row: Row): void {
    this.#entryOf(row).changed();
  }

  merge(row: Row, answer: unknown, write: Write): void {
    this.#entryOf(row).restore(answer as Answer, write);
  }

  /** Adds the layer of a call. */
  lay(layer: Layer): void {
    this.layers = [...this.layers, layer].sort((a, b) => a.author.order - b.author.order);
    this.forEach(layer.only, (entry) => entry.touch());
  }

  /** Takes off the layers of a call that will not be accepted. */
  lift(author: Author): void {
    for (const layer of this.layers) {
      if (layer.author === author) this.forEach(layer.only, (entry) => entry.touch());
    }
    this.layers = this.layers.filter((layer) => layer.author !== author);
  }

  /** Stores the patches of accepted calls, as far as none lies over one that may yet be refused. */
  fold(): void {
    while (this.layers[0]?.author.acceptedAt < Infinity) {
      const layer = this.layers.shift()!;
      this.forEach(layer.only, (entry) => (entry.fold(layer), entry.touch()));
    }
  }

  /** Notes whether an entry is idle. One that stays so for `keepMs` is dropped. */
  keep(entry: Entry, isIdle: boolean): void {
    if (!isIdle) this.#idle.delete(entry);
    else if (!this.#idle.has(entry)) this.#idle.set(entry, this.clock.now() + this.options.keepMs);
    this.#plan();
  }

  refresh(isBack: boolean): void {
    this.#cancelSweep = void this.#cancelSweep?.();
    this.entries.forEach((entry) => entry.refresh(isBack));
  }

  close(reason: SetpointError): void {
    this.#cancelSweep?.();
    this.entries.forEach((entry) => entry.halt(reason));
  }

  #entryOf(row: Row): Entry {
    let entry = this.entries.get(row);
    if (!entry) this.entries.set(row, entry = new Entry(this, row));
    return entry;
  }

  #plan(): void {
    if (this.#cancelSweep || !this.host.isActive) return;
    const [first = Infinity] = this.#idle.values();
    if (first === Infinity) return;
    this.#cancelSweep = afterUnlessIdle(this.clock, first - this.clock.now(), () => {
      this.#cancelSweep = undefined;
      this.client.schedule(this);
    });
  }

  /** Drops the entries whose time has come. */
  step(): void {
    for (const [entry, at] of this.#idle) {
      if (at > this.clock.now()) break;
      this.#idle.delete(entry);
      // Someone may have come since its last step.
      if (!entry.isIdle) continue;
      entry.drop();
      this.entries.delete(entry.row);
    }
    this.#plan();
  }
}

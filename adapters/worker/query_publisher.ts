import { schedulerOf } from "../../core/scheduler/mod.ts";
import {
  type Fact,
  idOf,
  isStale,
  type Node,
  release,
  track,
  untracked,
  watcher,
} from "../../core/graph/mod.ts";
import type { SetpointError } from "../../core/error.ts";
import {
  type Cache,
  cacheOf,
  clientOf,
  type Entry,
  isQueryTable,
} from "../../core/query/internal.ts";
import type { Mutation, Query } from "../../core/query/mod.ts";
import { type Runtime, throwUnknown } from "../../core/store/mod.ts";
import type { MessageEncoder } from "./message_encoder.ts";
import {
  addChange,
  type Changes,
  QUERY_METHODS,
  type QueryCall,
  type QueryKind,
} from "./protocol.ts";

/** What kind of query or mutation a fact is, if it is one. */
export function kindOf(fact: Fact): QueryKind | undefined {
  if (!isQueryTable(fact)) return;
  return !cacheOf(fact) ? "mutation" : "more" in (fact.node.value as object) ? "paged" : "query";
}

/** Follows entries for one mirror, carries out its calls, and sends it the states that have changed. */
export class QueryPublisher {
  readonly #runtime: Runtime;
  /** By query and id, the watchers that stand for the mirror's followers. */
  readonly #followers = new Map<Cache, Map<unknown, Node>>();
  /** A watcher for each mutation. */
  readonly #mutations = new Map<Fact, Node>();
  readonly #touched = new Set<Entry>();
  readonly #sent = new WeakMap<Entry, object>();
  readonly #answers: [ticket: number, outcome: unknown, failed: boolean][] = [];

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /** Begins to send a fact's states, if it is a query or a mutation. */
  add(fact: Fact): void {
    const cache = cacheOf(fact);
    if (cache) {
      this.#followers.set(cache, new Map());
      cache.entryListeners.push(this.#tap);
      cache.rows().forEach(this.#tap);
    } else if (isQueryTable(fact)) {
      this.#mutations.set(fact, watcher(fact.key, () => schedulerOf(this.#runtime).schedule()));
    }
  }

  remove(fact: Fact): void {
    const cache = cacheOf(fact);
    const node = this.#mutations.get(fact);
    if (node) release(node);
    this.#mutations.delete(fact);
    if (!cache) return;
    cache.entryListeners = cache.entryListeners.filter((tap) => tap !== this.#tap);
    this.#followers.get(cache)?.forEach(release);
    this.#followers.delete(cache);
  }

  close(): void {
    for (const cache of this.#followers.keys()) this.remove(cache);
    for (const fact of this.#mutations.keys()) this.remove(fact);
  }

  carryOut(call: QueryCall): void {
    if (call[0] === "presence") return clientOf(this.#runtime).setPresence(call[1], call[2]);
    const fact = this.#runtime.facts.get(call[1]);
    if (call[0] === "follow") {
      return void (cacheOf(fact) && this.#follow(cacheOf(fact)!, ...call[2]));
    }
    const [ticket, method, args] = call[2];
    const answer = (failed: boolean) => (outcome: unknown) => {
      this.#answers.push([ticket, outcome, failed]);
      schedulerOf(this.#runtime).schedule();
    };
    const view = isQueryTable(fact) && QUERY_METHODS.includes(method) && fact.node.value;
    const invoke = async () =>
      await (view as Record<string, (...args: unknown[]) => unknown> ||
        throwUnknown("query", call[1]))[method](...args);
    invoke().then(answer(false), answer(true));
  }

  collect(changes: Changes, encoder: MessageEncoder): void {
    for (const entry of this.#touched) this.#collectEntry(entry, changes, encoder);
    this.#touched.clear();
    for (const [{ key, node: { value } }, node] of this.#mutations) {
      if (!isStale(node)) continue;
      const mutation = value as Mutation<unknown, unknown>;
      const state = track(node, () => [mutation.calls, mutation.error] as const, false);
      addChange(changes, "calls", [key, ...encoder.encodeLossy(state)]);
    }
    for (const answer of this.#answers.splice(0)) {
      addChange(changes, "results", encoder.encodeLossy(answer));
    }
  }

  readonly #tap = (entry: Entry): void => void this.#touched.add(entry);

  #follow(cache: Cache, arg: unknown, how: "get" | "peek" | undefined): void {
    const followers = this.#followers.get(cache);
    const id = idOf(arg);
    const node = followers?.get(id) ?? watcher(cache.key, () => {});
    const query = cache.node.value as Query<unknown, unknown>;
    // The entry is made in any case, so that the mirror is told when to forget its own.
    cache.row(arg);
    track(node, () => how && followers && query[how](arg), false);
    if (how) followers?.set(id, node);
    else followers?.delete(id);
  }

  #collectEntry(entry: Entry, changes: Changes, encoder: MessageEncoder): void {
    const { parent: store, item } = entry;
    const cache = cacheOf(store)!;
    const { key } = cache;
    if (!this.#followers.has(cache)) return;
    if (entry.isDropped) {
      return addChange(changes, "entries", [key, encoder.encodeLossy(item)]);
    }
    const state = untracked(() => entry.peek());
    if (this.#sent.get(entry) === state) return;
    this.#sent.set(entry, state);
    const { data, ...rest } = state;
    const shown: object = encoder.encodeLossy(rest);
    try {
      // Data with no patch over it crosses as the entry's row.
      if (data !== entry.answer?.data) {
        Object.assign(shown, { data: encoder.encode(data, "fact", key) });
      }
    } catch (error) {
      this.#runtime.errors.report(error as SetpointError);
    }
    addChange(changes, "entries", [key, encoder.encodeLossy(item), shown]);
  }
}

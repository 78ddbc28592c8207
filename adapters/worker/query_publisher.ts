import {
  type Fact,
  isStale,
  type Node,
  read,
  release,
  track,
  watcher,
} from "../../core/graph/mod.ts";
import {
  type Cache,
  cacheOf,
  clientOf,
  isQueryTable,
  type Selection,
  type Sender,
  senderOf,
  type Table,
  whenLoaded,
} from "../../core/query/internal.ts";
import { type Runtime, throwUnknown } from "../../core/store/mod.ts";
import { EntryPublisher } from "./entry_publisher.ts";
import type { MessageEncoder } from "./message_encoder.ts";
import {
  addChange,
  type Changes,
  QUERY_METHODS,
  type QueryCall,
  type QueryMethod,
} from "./protocol.ts";

/** Carries out one mirror's calls of queries and mutations, and sends it the states that have changed. */
export class QueryPublisher {
  readonly #runtime: Runtime;
  readonly #onChange: () => void;
  readonly #queries = new Map<Fact, EntryPublisher>();
  /** A watcher for each mutation. */
  readonly #mutations = new Map<Sender, Node>();
  readonly #results: NonNullable<Changes["results"]> = [];
  readonly #callIds: NonNullable<Changes["callIds"]> = [];

  constructor(runtime: Runtime, onChange: () => void) {
    this.#runtime = runtime;
    this.#onChange = onChange;
  }

  /** Begins to send a fact's states, if it is a query or a mutation. */
  add(fact: Fact): void {
    const cache = cacheOf(fact);
    const mutation = senderOf(fact);
    if (cache) this.#queries.set(cache, new EntryPublisher(cache));
    if (mutation) this.#mutations.set(mutation, watcher(fact.key, this.#onChange));
  }

  remove(fact: Fact): void {
    this.#queries.get(fact)?.close();
    this.#queries.delete(fact);
    const node = this.#mutations.get(fact as Sender);
    if (node) release(node);
    this.#mutations.delete(fact as Sender);
  }

  close(): void {
    for (const fact of [...this.#queries.keys(), ...this.#mutations.keys()]) this.remove(fact);
  }

  carryOut(call: QueryCall): void {
    if (call[0] === "presence") return clientOf(this.#runtime).presence.set(call[1], ...call[2]);
    if (call[0] === "invoke") return this.#invoke(call[1], ...call[2]);
    // The query's module may have been unregistered since the call was sent.
    const cache = cacheOf(this.#runtime.facts.get(call[1]));
    const entries = cache && this.#queries.get(cache);
    if (!entries) return;
    if (call[0] === "subscribe") return entries.subscribe(...call[2]);
    if (call[0] === "patch") return entries.patches.add(...call[2]);
    const [arg, result] = call[2];
    const entry = cache.find(arg);
    if (entry) entries.patches.store(entry, result);
  }

  collect(changes: Changes, encoder: MessageEncoder): void {
    for (const entries of this.#queries.values()) entries.collect(changes, encoder);
    for (const [mutation, node] of this.#mutations) {
      if (!isStale(node)) continue;
      const state = track(node, () => [read(mutation.calls), read(mutation.error)] as const, false);
      addChange(changes, "calls", [mutation.key, ...encoder.encodeLossy(state)]);
    }
    for (const pair of this.#callIds.splice(0)) addChange(changes, "callIds", pair);
    for (const result of this.#results.splice(0)) {
      addChange(changes, "results", encoder.encodeLossy(result));
    }
  }

  #invoke(key: string, ticket: number, method: QueryMethod, args: unknown[]): void {
    const respond = (outcome: unknown, failed: boolean) => {
      this.#results.push([ticket, outcome, failed]);
      this.#onChange();
    };
    const invoke = async () => {
      const table = this.#runtime.facts.get(key);
      if (!isQueryTable(table) || !QUERY_METHODS.includes(method)) throwUnknown("query", key);
      const result = callMethod(table, method, args);
      if (method === "send" || method === "retry") {
        this.#callIds.push([ticket, (result as { id?: string }).id]);
      }
      return await result;
    };
    invoke().then((value) => respond(value, false), (error) => respond(error, true));
  }
}

function callMethod(table: Table, method: QueryMethod, args: unknown[]): unknown {
  if (method !== "invalidate" && method !== "loaded") {
    return Reflect.apply(Reflect.get(table, method), table, args);
  }
  // These two are given a list of arguments, or nothing for all entries.
  const cache = table as Cache;
  const items = args[0] as unknown[] | undefined;
  const selections: Selection[] = items?.map((item) => ({ only: [item] })) ?? [{}];
  const results = selections.map((selection) =>
    method === "loaded" ? whenLoaded(cache, selection) : cache.invalidate(selection)
  );
  return Promise.all(results).then(() => {});
}

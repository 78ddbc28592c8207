/**
 * What the public face of queries and mutations stands on. A store implements these with its own
 * tables, and a worker's mirror with messages.
 *
 * @module
 */
import type { Access, Node } from "../graph/mod.ts";
import type { Instance, Runtime } from "../store/mod.ts";
import type { Definition } from "./define.ts";
import type { Condition } from "./page.ts";
import type { Direction, FollowOptions, MutationCall, QueryState } from "./types.ts";

/** A patch's function. */
export type Change = (data: unknown, arg: unknown) => unknown;

/** Some entries of one query. With neither field, it is all of them. */
export interface Selection {
  /** One entry's argument, boxed, since it may be `undefined`. */
  readonly only?: readonly [arg: unknown];
  readonly test?: (arg: unknown) => unknown;
}

/** A `QueryTarget` or, with `change`, a `QueryPatch`. A definition is the target of all its entries. */
export interface Target extends Selection {
  readonly definition: Definition;
  readonly change?: Change;
}

/** What a query and a mutation share. */
export interface Backend {
  readonly key: string;
  readonly kind: Definition["kind"];
  /** Holds the view that `facts` gives. */
  readonly node: Node;
  /** The stored rows, as a Map. */
  readonly stored: unknown;
  reset(): void;
}

/** One query. Writes go through `access`, if there is one. */
export interface QueryBackend extends Backend {
  /** An entry's state, as a tracked read. */
  read(arg: unknown, follows: boolean, access?: Access): QueryState<unknown>;
  /** Subscribes to an entry for one component. With `isMount`, a stale or failed entry loads. */
  follow(arg: unknown, options: FollowOptions, isMount?: boolean): () => void;
  /** An entry's state as the server rendered it. */
  sentState(arg: unknown): QueryState<unknown>;
  load(arg: unknown): Promise<unknown>;
  set(arg: unknown, data: unknown, access?: Access): void;
  invalidate(selection: Selection): void;
  /** Resolves when those of these entries that have subscribers have loaded or failed. */
  loaded(selection: Selection): Promise<unknown>;
  /** Stores a change that the server has made. It is safe on data that has the change already. */
  apply(patch: Target, access?: Access): void;
  remove(arg: unknown): void;
  /** Only a paged query has this. */
  more?(arg: unknown, direction?: Direction): Promise<void>;
}

/** One mutation. Its three fields are tracked reads. */
export interface MutationBackend extends Backend {
  readonly calls: readonly MutationCall<unknown>[];
  readonly isPending: boolean;
  readonly error: Error | null;
  send(input: unknown, access?: Access): Promise<unknown>;
  retry(id: string, access?: Access): Promise<unknown>;
  dismiss(id: string): void;
}

/** The queries and mutations of one store or mirror. */
export interface ClientBackend {
  /** Every query and mutation that is in use. */
  readonly tables: Iterable<Backend>;
  /** What stands for a definition. One that the module `from` lists goes before any other. */
  find(definition: Definition, from?: Instance): Backend;
  /** Takes in what the program says or, with `isHint`, what the page says. */
  setPresence(condition: Condition, value: boolean, isHint?: boolean): void;
}

/** The client of each store that has one. A mirror puts its own here. */
export const clients: WeakMap<Runtime, ClientBackend> = /* @__PURE__ */ new WeakMap();

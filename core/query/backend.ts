/**
 * What the public face of queries and mutations stands on. A store implements these with its own
 * tables, and a worker's mirror with messages.
 *
 * @module
 */
import type { Access, Node } from "../graph/mod.ts";
import type { Instance, Runtime } from "../store/mod.ts";
import type { Definition } from "./define.ts";
import type { Presence } from "./presence.ts";
import type { FollowOptions, MutationCall, QueryState } from "./types.ts";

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

/** A change to some entries of one query. */
export interface Patch extends Selection {
  readonly change: Change;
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
  /** Stands in for `whenLoaded`, where the entries are elsewhere. */
  loaded?(selection: Selection): Promise<unknown>;
  /** Stores a change that the server has made. It is safe on data that has the change already. */
  apply(patch: Patch, access?: Access): void;
  remove(arg: unknown): void;
}

/** One mutation. */
export interface MutationBackend extends Backend {
  readonly calls: Node<readonly MutationCall<unknown>[]>;
  readonly isPending: Node<boolean>;
  readonly error: Node<Error | null>;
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
  readonly presence: Pick<Presence, "set">;
  /** Gets a new value at each `store.reset()`. */
  readonly session: Node<object>;
}

/** The client of each store that has one. A mirror puts its own here. */
export const clients: WeakMap<Runtime, ClientBackend> = /* @__PURE__ */ new WeakMap();

import type { CustomTypes } from "../../codec/mod.ts";
import type { Plugin } from "../../contract/mod.ts";
import type { SetpointError } from "../../error.ts";

/**
 * Where text is kept: `localStorage`, or anything with `getItem` and `setItem`, sync or async. If it
 * can also list and remove keys, each answer and each call gets a key of its own.
 */
export interface PersistenceStorage {
  /** Gives the text under `key`, or `null` or `undefined` if there is none. */
  getItem(key: string): string | null | undefined | PromiseLike<string | null | undefined>;
  /** Keeps `text` under `key`. It fails by throwing or rejecting. */
  setItem(key: string, text: string): unknown;
  /** Removes `key`. */
  removeItem?(key: string): unknown;
  /** Lists the keys, as AsyncStorage does. Web Storage's `length` and `key(index)` serve too. */
  getAllKeys?(): readonly string[] | PromiseLike<readonly string[]>;
  /** Classes that this storage can keep, beside those in the plugin's `types`. */
  readonly customTypes?: CustomTypes;
  /** Whether this host is a server, which has no such storage. The plugin then does nothing. */
  readonly isUnavailable?: boolean;
}

/** A fact's full key, or a query or mutation that has a `name`. */
export type PersistedName = string | { readonly "~type": unknown };

/** Options for {@linkcode persistencePlugin}. Facts go by full key: `"ns.key"` in a namespace. */
export interface PersistenceOptions {
  /** The storage key. */
  key: string;
  /** Default: the page's `localStorage`. On a server, Deno included, the plugin then does nothing. */
  storage?: PersistenceStorage;
  /** What to load and save, `"ns.*"` standing for all of a module's facts. Default: all. */
  include?: readonly PersistedName[];
  /** What to leave out, even if `include` has it. */
  exclude?: readonly PersistedName[];
  /** Saves once changes have paused for this many ms, or after ten times that. Default: 100. */
  debounce?: number;
  /** The version of your facts. Raise it when they need `migrate`. Default: 0. */
  version?: number;
  /** Brings all the stored facts of an older version up to `version`. It may be async. */
  migrate?(facts: Record<string, unknown>, fromVersion: number): object;
  /** Classes that are to count as data, by a name of your choice. */
  types?: CustomTypes;
  /** Shows the facts, answers and calls that other tabs save. Default: `false`. */
  syncTabs?: boolean;
  /** Called with the stored facts that have just been applied. */
  onRestore?(facts: Record<string, unknown>): unknown;
  /** Called after each save, with this store's included facts. */
  onSave?(facts: Record<string, unknown>): unknown;
  /** Takes the plugin's errors, which otherwise go where the store's do. */
  onError?(error: SetpointError): unknown;
}

/** What {@linkcode persistencePlugin} gives. */
export interface PersistencePlugin extends Plugin {
  /** Saves pending changes now. A failure is reported, so the promise never rejects. */
  flush(): Promise<void>;
  /** Tells a store that its `"never"` resolvers need `withRunKeys`. */
  readonly storesFacts?: boolean;
}

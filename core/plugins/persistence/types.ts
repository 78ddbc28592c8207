import type { Plugin } from "../../contract/mod.ts";
import type { SetpointError } from "../../error.ts";

/** Where text is kept: `localStorage`, or anything with these two methods, sync or async. */
export interface PersistenceStorage {
  /** Gives the text under `key`, or `null` or `undefined` if there is none. */
  getItem(key: string): string | null | undefined | PromiseLike<string | null | undefined>;
  /** Keeps `text` under `key`. It fails by throwing or rejecting. */
  setItem(key: string, text: string): unknown;
}

/** Options for {@linkcode persistencePlugin}. Facts go by full key: `"ns.key"` in a namespace. */
export interface PersistenceOptions {
  /** The storage key. */
  key: string;
  /** Default: the page's `localStorage`. On a server, Deno included, the plugin then does nothing. */
  storage?: PersistenceStorage;
  /** The facts to load and save, `"ns.*"` standing for all of a module's. Default: all. */
  include?: readonly string[];
  /** Facts to leave out, even if `include` has them. */
  exclude?: readonly string[];
  /** Saves once changes have paused for this many ms, or after ten times that. Default: 100. */
  debounce?: number;
  /** The version of your facts. Raise it when they need `migrate`. Default: 0. */
  version?: number;
  /** Brings all the stored facts of an older version up to `version`. It may be async. */
  migrate?(facts: Record<string, unknown>, fromVersion: number): object;
  /** Takes in what other tabs save. Default: `false`. */
  syncTabs?: boolean;
  /** Called with the stored facts that have just been applied. */
  onRestore?(facts: Record<string, unknown>): unknown;
  /** Called after each save, with this system's included facts. */
  onSave?(facts: Record<string, unknown>): unknown;
  /** Takes the plugin's errors, which otherwise go where the system's do. */
  onError?(error: SetpointError): unknown;
}

/** What {@linkcode persistencePlugin} gives. */
export interface PersistencePlugin extends Plugin {
  /** Saves pending changes now. A failure is reported, so the promise never rejects. */
  flush(): Promise<void>;
}

/**
 * What `persistencePlugin` and the reconciler know of each other, so that a `"never"` run keeps its
 * idempotency key over a reload, and a store with no constraints has none of the code.
 *
 * @module
 */

/** Some facts, by key. */
export interface KeySet {
  has(key: string): boolean;
}

/** The plugin's side. */
export interface RunKeyStorage {
  isStored(key: string): boolean;
  /** Saves now. Gives a promise, which never rejects, if that takes a wait. */
  save(): Promise<void> | undefined;
  saveSoon(): void;
}

/** The reconciler's side. `json` is the record's field `keys`, which the plugin does not look into. */
export interface RunKeys {
  /** Takes in the keys that came with stored facts. At the load, any change so far is later. */
  takeIn(json: unknown, storedFacts: KeySet, isLoad: boolean): void;
  /** Notes a change of a stored fact. */
  noteChange(key: string): void;
  /** The field for a record in which the `changed` facts are replaced: `json` itself if it stays. */
  toStore(json: unknown, changed: KeySet): unknown;
}

/**
 * The interface between `persistencePlugin` and the reconciler, which lets a `"never"` run keep its
 * idempotency key across a reload. It is declared here so that neither imports the other.
 *
 * @module
 */

/** A set of facts' keys. */
export interface KeySet {
  has(key: string): boolean;
}

/** What the plugin offers to the reconciler. */
export interface RunKeyStorage {
  isStored(key: string): boolean;
  /** Saves now. If saving is asynchronous, returns a promise that never rejects. */
  save(): Promise<void> | undefined;
  saveSoon(): void;
}

/**
 * What the reconciler offers to the plugin. `json` is the stored record's `keys`, opaque to the
 * plugin.
 */
export interface RunKeys {
  /**
   * Adopts the idempotency keys that were stored with `storedFacts`. On the first load (`isLoad`),
   * every change that the app has made so far counts as newer than those keys.
   */
  takeIn(json: unknown, storedFacts: KeySet, isLoad: boolean): void;
  /** Notes a change of a stored fact. */
  noteChange(key: string): void;
  /**
   * Returns `keys` for a record whose `changed` facts are being replaced, or `json` if nothing
   * differs.
   */
  toStore(json: unknown, changed: KeySet): unknown;
}

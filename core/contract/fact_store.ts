/** Facts by key, for code that does not know their names in advance. */
export interface FactStore<Values = Record<string, unknown>> {
  /** A fact's value. */
  get<K extends keyof Values & string>(key: K): Values[K];
  /** Whether a fact has been set. */
  has(key: string): boolean;
  /** Writes a fact. */
  set<K extends keyof Values & string>(key: K, value: Values[K]): void;
  /** Runs `fn` with listeners held back until it ends. */
  batch<R>(fn: () => R): R;
  /** Calls `listener` when any of these facts has changed. Gives the way to stop. */
  subscribe(keys: readonly (keyof Values & string)[], listener: () => unknown): () => void;
  /** Calls `listener` when any fact has changed. Gives the way to stop. */
  subscribeAll(listener: () => unknown): () => void;
  /** The facts that have been set. */
  toObject(): Values;
}

/** What a `facts` object has beside the facts. */
export type WithStore<Values> = {
  /** The same facts, by key. It is not enumerable. */
  readonly $store: FactStore<Values>;
};

/** A fact that is a table. Each entry is tracked, checked and undone by itself. Keys compare by value. */
export interface Collection<K, V> extends ReadonlyMap<K, V> {
  /** Carries the type of its whole value. It is absent at run time. */
  readonly "~whole"?: ReadonlyMap<K, V>;
  /** Stores an entry. A new key goes last. */
  set(key: K, value: V): this;
  /** Removes an entry, and says whether there was one. */
  delete(key: K): boolean;
  /** Removes every entry. */
  clear(): void;
  /** Makes these the entries, in this order: all of them or, if any does not fit, none. */
  replace(entries: Iterable<readonly [K, V]>): void;
}

/** A fact's value as snapshots, `watch` and `useFact` give it: for a collection, a read-only Map. */
export type Whole<T> = T extends unknown
  ? "~whole" extends keyof T
    ? string extends keyof T ? T : Exclude<T["~whole" & keyof T], undefined>
  : T
  : never;

/** Values to start some facts with: for a collection, a Map or a list of pairs. */
export type Initial<Facts> =
  & {
    [K in keyof Facts]:
      | Whole<Facts[K]>
      | (Facts[K] extends Collection<infer Key, infer V> ? readonly (readonly [Key, V])[] : never);
  }
  & unknown;

/** {@linkcode Whole} for each of some facts. */
export type Wholes<Facts> = { [K in keyof Facts]: Whole<Facts[K]> } & unknown;

import { isObject } from "../../graph/mod.ts";

/** The codec writes a longer string only once, as it does an object. */
const LONG_STRING = 1000;
/** Deeper or larger values are left to the codec, which has the real limits and their errors. */
const MAX_DEPTH = 100;
const MAX_SIZE = 2 ** 23;

/**
 * Everything that a value holds at one moment, in a flat list. Comparing a value with that list
 * tells whether it has changed, even in place, at a small part of the cost of encoding it.
 */
export class ValueSnapshot {
  /** Roughly the length of the value's text. */
  size = 0;
  /** Whether the value holds some object or long string twice. */
  hasRepeats = false;
  readonly #items: unknown[] = [];
  /** The objects and long strings in the value. */
  readonly #shareable = new Set<unknown>();

  /** Returns nothing for a value that is not all plain objects, arrays, Maps, Sets and Dates. */
  static of(value: unknown): ValueSnapshot | undefined {
    const snapshot = new ValueSnapshot();
    return snapshot.#add(value, 0) ? snapshot : undefined;
  }

  /** Only for a snapshot that has no repeats. */
  matches(value: unknown): boolean {
    const items = this.#items;
    let at = 0;
    const isSame = (item: unknown): boolean => {
      if (!Object.is(item, items[at++])) return false;
      if (!isObject(item)) return true;
      const children = childrenOf(item);
      return children?.length === items[at++] && everyOf(children!, isSame);
    };
    return isSame(value);
  }

  /** Whether both values hold some object or long string, which the codec would write once. */
  overlaps(other: ValueSnapshot): boolean {
    if (other.#shareable.size < this.#shareable.size) return other.overlaps(this);
    for (const item of this.#shareable) if (other.#shareable.has(item)) return true;
    return false;
  }

  #add(item: unknown, depth: number): boolean {
    this.#items.push(item);
    this.size += typeof item === "string" ? item.length + 3 : 4;
    if (isObject(item) || typeof item === "string" && item.length > LONG_STRING) {
      if (this.#shareable.has(item)) {
        this.hasRepeats = true;
        return true;
      }
      this.#shareable.add(item);
    }
    if (this.size > MAX_SIZE || typeof item === "function" || typeof item === "symbol") {
      return false;
    }
    if (!isObject(item)) return true;
    const children = childrenOf(item);
    if (!children || depth === MAX_DEPTH) return false;
    this.#items.push(children.length);
    return everyOf(children, (child) => this.#add(child, depth + 1));
  }
}

/** What an object holds, with its keys, in order. */
function childrenOf(value: object): readonly unknown[] | undefined {
  switch (Object.getPrototypeOf(value)) {
    case Array.prototype:
      return value as unknown[];
    case Object.prototype:
    case null:
      return (Object.keys(value) as unknown[]).concat(Object.values(value));
    case Map.prototype:
      return [...(value as Map<unknown, unknown>).keys(), ...(value as Set<unknown>).values()];
    case Set.prototype:
      return [...value as Set<unknown>];
    case Date.prototype:
      return [+value];
  }
}

/** Unlike an array's `every`, this does not skip holes. */
function everyOf(items: readonly unknown[], test: (item: unknown) => boolean): boolean {
  for (let n = 0; n < items.length; n++) if (!test(items[n])) return false;
  return true;
}

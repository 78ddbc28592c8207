const identities = /* @__PURE__ */ new WeakMap<object, number>();
let identityCount = 0;

/** Nesting past this counts by identity, so that no value overflows the stack. */
const MAX_DEPTH = 1000;

/** The state of one traversal of a value. */
interface Walk {
  /**
   * A number for each ancestor and each member of a cycle. A second visit writes only the number.
   */
  readonly seen: Map<object, number>;
  depth: number;
  /** How often the traversal was cut short, by a cycle or by the depth limit. */
  cutoffs: number;
}

/**
 * Returns text that is the same for two values exactly when they hold the same data. The order of
 * keys, Map entries and Set members is irrelevant. A value that is not data, such as a function or
 * a `File`, is compared by identity. This never throws, since the reconciler calls it in the middle
 * of its work.
 */
export function valueKey(value: unknown, outerWalk?: Walk): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (!isObject(value)) return String(value);

  const walk = outerWalk ?? { seen: new Map(), depth: 0, cutoffs: 0 };
  const { seen, cutoffs } = walk;
  if (seen.has(value) || walk.depth > MAX_DEPTH) {
    walk.cutoffs++;
    return seen.has(value) ? `^${seen.get(value)}` : identityKey(value);
  }
  seen.set(value, seen.size);
  walk.depth++;
  try {
    return objectKey(value, (item) => valueKey(item, walk));
  } catch {
    // A getter or `toJSON` threw.
    return identityKey(value);
  } finally {
    walk.depth--;
    if (walk.cutoffs === cutoffs) seen.delete(value);
  }
}

function objectKey(value: Record<string, unknown>, keyOf: (item: unknown) => string): string {
  if (Array.isArray(value)) return `[${value.map(keyOf)}]`;
  if (isPlain(value)) {
    return `{${Object.keys(value).sort().map((key) => `${keyOf(key)}:${keyOf(value[key])}`)}}`;
  }
  if (value instanceof Map) return `Map(${[...value].map(keyOf).sort()})`;
  if (value instanceof Set) return `Set(${[...value].map(keyOf).sort()})`;
  if (value instanceof RegExp || value instanceof Uint8Array) return `(${value})`;
  // Dates, URLs, decimals and the like.
  return typeof value.toJSON === "function" ? `(${keyOf(value.toJSON())})` : identityKey(value);
}

function identityKey(value: object): string {
  if (!identities.has(value)) {
    identityCount++;
    identities.set(value, identityCount);
  }
  return `#${identities.get(value)}`;
}

/** Whether two values hold the same data. Faster than comparing their `valueKey`s. */
export function sameValue(a: unknown, b: unknown, depth = 0): boolean {
  if (Object.is(a, b)) return true;
  if (!isObject(a) || !isObject(b)) return false;
  const isSimple = Array.isArray(a) ? Array.isArray(b) : isPlain(a) && isPlain(b);
  // Only `valueKey` handles cycles, so use it for anything deep.
  if (!isSimple || depth > 4) return valueKey(a) === valueKey(b);
  if (Array.isArray(a) && a.length !== b.length) return false;
  let count = 0;
  for (const key in a) {
    if (!(key in b && sameValue(a[key], b[key], depth + 1))) return false;
    count++;
  }
  return count === Object.keys(b).length;
}

/** Returns `last` if it has all the fields of `next` with the same values, and otherwise `next`. */
export function keepIfSame<T extends object>(last: T | undefined, next: T): T {
  for (const name in next) if (!Object.is(next[name], last?.[name])) return next;
  return last!;
}

/** Whether a value is an object or a function, and so has an identity. */
export function isObject(value: unknown): value is Record<string | number, unknown> {
  return typeof value === "object" ? value !== null : typeof value === "function";
}

/** Whether an object is a literal, or has no prototype. */
export function isPlain(object: object): boolean {
  return (Object.getPrototypeOf(object) ?? Object.prototype) === Object.prototype;
}

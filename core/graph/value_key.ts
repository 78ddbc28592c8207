const identities = /* @__PURE__ */ new WeakMap<object, number>();
let identityCount = 0;

/** Nesting past this counts by identity, so that no value overflows the stack. */
const MAX_DEPTH = 1000;

/** One descent into a value. */
interface Walk {
  /** The ancestors and what is part of a cycle, numbered. Each is spelt out only once. */
  readonly seen: Map<object, number>;
  depth: number;
  /** How often the walk has turned back, at a cycle or at the limit. */
  turns: number;
}

/**
 * Text that is the same for two values exactly when they hold the same data. The order of keys,
 * Map entries and Set members is irrelevant. What has no data form, such as a function or a `File`,
 * counts by identity. It never throws, since the reconciler calls it in the middle of its work.
 */
export function valueKey(value: unknown, outerWalk?: Walk): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (!isObject(value)) return String(value);

  const walk = outerWalk ?? { seen: new Map(), depth: 0, turns: 0 };
  const { seen, turns } = walk;
  if (seen.has(value) || walk.depth > MAX_DEPTH) {
    walk.turns++;
    return seen.has(value) ? `^${seen.get(value)}` : identityKey(value);
  }
  seen.set(value, seen.size);
  walk.depth++;
  try {
    return objectKey(value, (item) => valueKey(item, walk));
  } catch {
    // A getter or `toJSON` has refused.
    return identityKey(value);
  } finally {
    walk.depth--;
    if (walk.turns === turns) seen.delete(value);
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
  if (!identities.has(value)) identities.set(value, ++identityCount);
  return `#${identities.get(value)}`;
}

/** Whether two values hold the same data. Values that differ are mostly told apart at once. */
export function sameValue(a: unknown, b: unknown, depth = 0): boolean {
  if (Object.is(a, b)) return true;
  if (!isObject(a) || !isObject(b)) return false;
  const isSimple = Array.isArray(a) ? Array.isArray(b) : isPlain(a) && isPlain(b);
  // The keys cope with cycles, so anything deep is left to them.
  if (!isSimple || depth > 4) return valueKey(a) === valueKey(b);
  if (Array.isArray(a) && a.length !== b.length) return false;
  let count = 0;
  for (const key in a) {
    if (!(key in b && sameValue(a[key], b[key], depth + 1))) return false;
    count++;
  }
  return count === Object.keys(b).length;
}

/** Whether a value is an object or a function, and so has an identity. */
export function isObject(value: unknown): value is Record<string | number, unknown> {
  return typeof value === "object" ? value !== null : typeof value === "function";
}

/** Whether an object is a literal, or has no prototype. */
export function isPlain(object: object): boolean {
  return (Object.getPrototypeOf(object) ?? Object.prototype) === Object.prototype;
}

const identities = new WeakMap<object, number>();
let identityCount = 0;

/**
 * Text that is the same for two values exactly when they hold the same data. The order of keys,
 * Map entries and Set members is irrelevant. What has no data form, such as a function or a `File`,
 * counts by identity.
 */
export function valueKey(value: unknown, ancestors?: object[]): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  return isObject(value) ? objectKey(value, ancestors ?? []) : String(value);
}

function objectKey(value: object, ancestors: object[]): string {
  if (ancestors.includes(value)) return `^${ancestors.indexOf(value)}`;

  const object = value as Record<string, unknown>;
  const path = [...ancestors, value];
  const keyOf = (item: unknown) => valueKey(item, path);
  if (Array.isArray(value)) return `[${value.map(keyOf)}]`;
  if (isPlain(object)) {
    return `{${Object.keys(object).sort().map((key) => `${keyOf(key)}:${keyOf(object[key])}`)}}`;
  }
  if (value instanceof Map) return `Map(${[...value].map(keyOf).sort()})`;
  if (value instanceof Set) return `Set(${[...value].map(keyOf).sort()})`;
  if (value instanceof RegExp || value instanceof Uint8Array) return `(${value})`;
  // Dates, URLs, decimals and the like.
  if (typeof object.toJSON === "function") return `(${keyOf(object.toJSON())})`;
  if (!identities.has(object)) identities.set(object, ++identityCount);
  return `#${identities.get(object)}`;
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

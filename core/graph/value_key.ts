const identities = new WeakMap<object, number>();
let identityCount = 0;

/**
 * Text that is the same for two values exactly when they hold the same data. The order of keys,
 * Map entries and Set members is irrelevant. What has no data form, such as a function or a `File`,
 * counts by identity.
 */
export function valueKey(value: unknown, ancestors: unknown[] = []): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (Object(value) !== value) return String(value);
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

/** Whether two values hold the same data. */
export function sameValue(a: unknown, b: unknown): boolean {
  return Object.is(a, b) || (lengthOf(a) === lengthOf(b) && valueKey(a) === valueKey(b));
}

/** The cheap way to tell most long lists apart. */
export function lengthOf(value: unknown): unknown {
  return (value as unknown[] | undefined)?.length;
}

/** Whether an object is a literal, or has no prototype. */
export function isPlain(object: object): boolean {
  return (Object.getPrototypeOf(object) ?? Object.prototype) === Object.prototype;
}

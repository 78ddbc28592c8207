/**
 * What models and tools give is stored in facts, so it has to be JSON that every store can take.
 *
 * @module
 */

const MAX_DEPTH = 100;

/** Whether a value is an object that is not `null` or an array. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A copy of an object without the keys whose value is `undefined`. */
export function omitUndefined<T extends object>(object: T): T {
  const copy = {} as T;
  for (const key of Object.keys(object) as (keyof T)[]) {
    if (object[key] !== undefined) copy[key] = object[key];
  }
  return copy;
}

/** Parses JSON. Throws if the text is malformed or too deeply nested. */
export function parseJson(text: string): unknown {
  const value = JSON.parse(text);
  checkDepth(value, 1);
  return value;
}

function checkDepth(value: unknown, depth: number): void {
  if (typeof value !== "object" || value === null) return;
  if (depth > MAX_DEPTH) throw new Error(`it is nested past ${MAX_DEPTH} levels`);
  for (const child of Object.values(value)) checkDepth(child, depth + 1);
}

/** As `JSON.stringify`, but takes Maps, Sets and bigints, and throws for what JSON would lose. */
export function stringify(value: unknown): string {
  return JSON.stringify(value ?? null, toJsonValue);
}

/** A JSON copy of a tool's result. Throws if the result has no JSON form, or is too long. */
export function toJson(result: unknown, maxLength: number): unknown {
  const text = stringify(result);
  if (text.length > maxLength) throw new Error(`it is past ${maxLength} characters`);
  return parseJson(text);
}

function toJsonValue(key: string, value: unknown): unknown {
  if (value instanceof Map || value instanceof Set) return [...value];
  if (value instanceof Error || typeof value === "bigint") return String(value);
  // JSON would turn a promise, a response, a stream or a generator into `{}`.
  const tag = typeTagOf(value);
  const isOpaque = tag && Object.keys(value as object).length === 0;
  if (isOpaque || typeof value === "function") {
    const subject = key ? `"${key}"` : "it";
    throw new Error(`${subject} is a ${tag ?? "function"}`);
  }
  return value;
}

/** The name that a built-in object gives its type, such as `"Promise"` or `"AsyncGenerator"`. */
export function typeTagOf(value: unknown): string | undefined {
  return (value as { [Symbol.toStringTag]?: string } | undefined)?.[Symbol.toStringTag];
}

/** The same JSON text without needless escapes: `"\u00e9"` becomes `"é"`. */
export function unescapeJson(json: string): string {
  return json.replace(
    /(\\u[\da-fA-F]{4}|\\[\\/])+/g,
    (escapes) => JSON.stringify(JSON.parse(`"${escapes}"`)).slice(1, -1),
  );
}

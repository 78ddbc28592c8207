import { SetpointError } from "../error.ts";
import { isObject, isPlain, valueKey } from "../graph/value_key.ts";

/** How deeply a key may be nested. The limit also catches cycles. */
const MAX_DEPTH = 100;

/**
 * Converts a row's key to a value that a Map can compare. A primitive stays as it is. An object
 * becomes text that starts with `\0`, as does a string that starts so, to keep the two apart.
 */
export function idOf(key: unknown): unknown {
  const isOwnId = typeof key === "string" ? key.charCodeAt(0) !== 0 : !isObject(key);
  return isOwnId ? key : `\0${valueKey(key)}`;
}

/** Returns a 32-bit hash of a row's id. */
export function hashOfId(id: unknown): number {
  if (typeof id === "number" && (id | 0) === id) return mix(id);
  const text = String(id);
  let hash = text.length;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return mix(hash);
}

/** Scrambles a 32-bit integer, one to one. */
export function mix(n: number): number {
  n = Math.imul(~n ^ n >>> 16, 0x45d9f3b);
  n = Math.imul(n ^ n >>> 15, 0x2c1b3c6d);
  return n ^ n >>> 16;
}

/** Names the part of a key that is not plain data, such as a function, if there is one. */
export function keyProblem(key: unknown, depth = 0): string | undefined {
  if (typeof key === "symbol" || typeof key === "function") return `a ${typeof key}`;
  if (!isObject(key) || isAtom(key)) return;
  if (depth > MAX_DEPTH) return `a cycle, or more than ${MAX_DEPTH} levels`;
  const isList = Array.isArray(key) || key instanceof Map || key instanceof Set;
  if (!isList && !isPlain(key)) return `an instance of ${key.constructor?.name}`;
  for (const inner of isList ? key : Object.values(key)) {
    const problem = keyProblem(inner, depth + 1);
    if (problem) return problem;
  }
}

/** Throws unless `key` is data. */
export function checkKey(fact: string, key: unknown): void {
  const problem = keyProblem(key);
  if (problem === undefined) return;
  throw new SetpointError(
    "INVALID_KEY",
    `A key of "${fact}" must be data, and this one holds ${problem}. Use an id or a plain object.`,
  );
}

/**
 * Copies a key and freezes what can be frozen, so that a later mutation cannot change a row's key.
 */
export function copyOfKey(key: unknown): unknown {
  // As in a Map, -0 becomes 0.
  if (!isObject(key)) return key === 0 ? 0 : key;
  if (Array.isArray(key)) return Object.freeze(key.map(copyOfKey));
  if (key instanceof Date) return new Date(+key);
  if (key instanceof URL) return new URL(key);
  if (key instanceof Uint8Array) return Uint8Array.prototype.slice.call(key);
  if (key instanceof Set) return new Set([...key].map(copyOfKey));
  if (key instanceof Map) return new Map(copyOfKey([...key]) as []);
  if (!isPlain(key)) return key;
  return Object.freeze(Object.fromEntries(copyOfKey(Object.entries(key)) as []));
}

/** Whether `valueKey` treats an object as a single value, as it does a Date or a URL. */
function isAtom(key: Record<string, unknown>): boolean {
  return key instanceof RegExp || key instanceof Uint8Array ||
    typeof key.toJSON === "function" && !isPlain(key);
}

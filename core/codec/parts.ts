/**
 * The one text format for everything that is stored or sent. It is permanent.
 *
 * Plain JSON data is written as itself. Anything else is an array that starts with a tag, such as
 * `["$sp:Set", 1, 2]`, so no object key is special. A value that is met more than once is written
 * once, as `["$sp:def", id, value]`, and elsewhere as `["$sp:ref", id]`.
 *
 * @module
 */
import { isObject } from "../graph/mod.ts";

/** What every tag starts with. */
export const TAG = "$sp:";

/** One level of a value: a copy of its contents, and its kind if it needs a tag. */
export type Parts = [contents: unknown, kind?: string | false];

/** The type of a primitive or the class of an object, subclasses and other realms included. */
export function typeOf(value: unknown): string {
  if (!isObject(value)) return value === null ? "null" : typeof value;
  // Fake timers make a subclass of Date, and give each instance the real constructor.
  return (value instanceof Date ? value : Object.getPrototypeOf(value))?.constructor?.name ??
    "Object";
}

/** Whether a node of the text starts with a tag. */
export function isTagged(node: unknown): node is string[] {
  return Array.isArray(node) && typeof node[0] === "string" && node[0].startsWith(TAG);
}

/** Goes by sorted key, so a `def` is read before its `ref`s even if a database reorders keys. */
export function mapInPlace<T>(node: T, map: (child: unknown, key: string | number) => unknown): T {
  if (isObject(node)) {
    for (const key of Array.isArray(node) ? node.keys() : Object.keys(node).sort()) {
      // The key is an own property already, so assigning to `__proto__` sets no prototype.
      (node as Record<string, unknown>)[key] = map(node[key], key);
    }
  }
  return node;
}

/** The host's Temporal class for a kind such as `"Temporal.PlainDate"`, if it has one. */
export function temporalClass(kind: string): { from(text: string): unknown } | undefined {
  const [namespace, name] = kind.split(".");
  return namespace === "Temporal"
    ? Reflect.get(globalThis, namespace as string)?.[name]
    : undefined;
}

/** Takes one level of a value apart. Gives nothing if the format cannot hold it. */
export function partsOf(value: unknown): Parts | undefined {
  const kind = typeOf(value);
  if (value instanceof Error) {
    const { name, message, cause } = value;
    return [[message, { ...value, name, ...cause !== undefined && { cause } }], "Error"];
  }
  if (isObject(value)) {
    const hostKind = {}.toString.call(value).slice("[object ".length, -1);
    if (temporalClass(hostKind)) return [[`${value}`], hostKind];
    // A user's own class may well be called `Map`.
    if (hostKind !== kind) return;
  }
  switch (kind) {
    case "null":
    case "string":
    case "boolean":
      return [value];
    case "number":
      if (Object.is(value, -0)) return [["-0"], kind];
      return isFinite(value as number) ? [value] : [[`${value}`], kind];
    case "undefined":
      return [[], kind];
    case "bigint":
    case "URL":
      return [[`${value}`], kind];
    case "Date":
      return [[(value as Date).toJSON()], kind];
    case "RegExp":
      return [[(value as RegExp).source, (value as RegExp).flags], kind];
    case "Object":
      return [{ ...value as object }];
    case "Array":
      return [[...value as unknown[]], isTagged(value) && kind];
    case "Map":
    case "Set":
    case "Uint8Array":
      return [[...value as unknown[]], kind];
  }
}

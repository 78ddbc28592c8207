/**
 * The one text format for everything that is stored or sent. It is permanent.
 *
 * Plain JSON data is written as itself. Anything else is an array that starts with a tag, such as
 * `["$sp:Set", 1, 2]`, so no object key is special. A value that is met more than once is written
 * once, as `["$sp:def", id, value]`, and elsewhere as `["$sp:ref", id]`.
 *
 * @module
 */
import { messageOf, SetpointError } from "../error.ts";
import { isObject } from "../graph/mod.ts";
import { timeOf } from "./iso_time.ts";
import { MAX_BYTES, MAX_DEPTH, TOO_DEEP, TOO_LARGE, withinLimits } from "./limits.ts";

/** What every tag starts with. */
export const TAG = "$sp:";

/** A string longer than this is written once, like an object, however often it is met. */
const LONG_STRING = 1000;

/** One level of a value: a copy of its contents, and its kind if it needs a tag. */
type Parts = [contents: unknown, kind?: string | false];

/** The type of a primitive or the class of an object, subclasses and other realms included. */
export function typeOf(value: unknown): string {
  if (!isObject(value)) return value === null ? "null" : typeof value;
  // Fake timers make a subclass of Date, and give each instance the real constructor.
  return (value instanceof Date ? value : Object.getPrototypeOf(value))?.constructor?.name ??
    "Object";
}

function isTagged(node: unknown): node is string[] {
  return Array.isArray(node) && typeof node[0] === "string" && node[0].startsWith(TAG);
}

/** Goes by sorted key, so a `def` is read before its `ref`s even if a database reorders keys. */
function mapInPlace<T>(node: T, map: (child: unknown, key: string | number) => unknown): T {
  if (isObject(node)) {
    for (const key of Array.isArray(node) ? node.keys() : Object.keys(node).sort()) {
      // The key is an own property already, so assigning to `__proto__` sets no prototype.
      (node as Record<string, unknown>)[key] = map(node[key], key);
    }
  }
  return node;
}

/** The least that a value's text takes, without that of its contents but with their commas. */
function leastBytes(value: unknown): number {
  if (typeof value === "string") return value.length + 2;
  if (!isObject(value)) return String(value).length;
  return Array.isArray(value) || ArrayBuffer.isView(value) ? +value.length! || 0 : 1;
}

/** Takes one level of a value apart. Gives nothing if the format cannot hold it. */
export function partsOf(value: unknown): Parts | undefined {
  const kind = typeOf(value);
  if (value instanceof Error) {
    const { name, message, cause } = value;
    return [[message, { ...value, name, ...cause !== undefined && { cause } }], "Error"];
  }
  // A user's own class may well be called `Map`.
  if (isObject(value) && {}.toString.call(value) !== `[object ${kind}]`) return;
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

/**
 * Writes a value as JSON text that {@linkcode decode} reads back and that is safe in `<script>`.
 * `onGrowth` is told the least that the text will take, as that rises, and may throw.
 */
export function encode(root: unknown, onGrowth?: (bytes: number) => void): string {
  let size = 0;
  const path: unknown[] = [];
  const seen = new Set();
  const ids = new Map<unknown, number>();
  const refuse = (reason: string): never => {
    throw new SetpointError("NOT_SERIALIZABLE", `Cannot serialize the value: ${reason}`);
  };
  // A value can be far smaller than its text, which may not even fit in memory.
  const grow = (bytes: number) => {
    size += bytes;
    onGrowth?.(size);
    if (size > MAX_BYTES) refuse(`${TOO_LARGE}, at "${path.join(".")}"`);
  };
  const write = (value: unknown): unknown => {
    if (path.length > MAX_DEPTH) refuse(TOO_DEEP);
    if (isObject(value) || (value as string)?.length > LONG_STRING) {
      if (seen.has(value)) {
        if (!ids.has(value)) ids.set(value, ids.size);
        return [TAG + "ref", ids.get(value)];
      }
      seen.add(value);
    }
    grow(leastBytes(value));
    const [contents, kind] = partsOf(value) ??
      refuse(`"${path.join(".")}" is not plain data (${typeOf(value)})`);
    mapInPlace(contents, (child, key) => {
      path.push(key);
      if (typeof key === "string") grow(key.length + 3);
      child = write(child);
      path.pop();
      return child;
    });
    const node = kind ? [TAG + kind, ...contents as unknown[]] : contents;
    return ids.has(value) ? [TAG + "def", ids.get(value), node] : node;
  };

  let tree = write(root);
  // Only now is it known which values need a `def`.
  if (ids.size) {
    seen.clear();
    size = 0;
    tree = write(root);
  }
  return withinLimits(JSON.stringify(tree).replaceAll("<", "\\u003c"), refuse);
}

/** Reads what {@linkcode encode} wrote, or plain JSON. `what` names the text in errors. */
export function decode(text: unknown, what: string): unknown {
  const shared = new Map<unknown, unknown>();
  const refuse = (reason: string): never => {
    throw new SetpointError("UNREADABLE_TEXT", `Cannot read the ${what}: ${reason}`);
  };
  const path: unknown[] = [];
  const readChild = (child: unknown, key: unknown) => {
    path.push(key);
    child = read(child);
    path.pop();
    return child;
  };
  const read = (node: unknown, id?: unknown): unknown => {
    // A container is kept before it is filled, since its contents may refer to it.
    const keep = <T>(value: T): T => {
      if (id !== undefined) shared.set(id, value);
      return value;
    };
    if (!isTagged(node)) return mapInPlace(keep(node), readChild);

    const [tag, ...items] = node;
    const [first, second] = items;
    const bad = (): never => {
      throw `bad ${tag}`;
    };
    // Constructors guess at what they are given, and a guess would be a silent misread.
    const exact = (value: unknown) => `${partsOf(value)![0]}` === `${items}` ? keep(value) : bad();
    switch (tag.slice(TAG.length)) {
      case "def":
        return read(second, first);
      case "ref":
        return shared.get(first) ?? bad();
      case "undefined":
        return;
      case "number":
        return exact(+first);
      case "bigint":
        return exact(BigInt(first));
      case "Date":
        // `null` is an invalid Date.
        if (items.length !== 1 || first !== null && isNaN(timeOf(first))) bad();
        return keep(new Date(timeOf(first)));
      case "Uint8Array":
        return exact(new Uint8Array(items as never));
      case "URL":
        return keep(new URL(first));
      case "RegExp":
        return keep(new RegExp(first, second));
      case "Error":
        return Object.defineProperties(
          keep(new Error(first)),
          Object.getOwnPropertyDescriptors(read(second)),
        );
      case "Array":
        return mapInPlace(keep(items), readChild);
      case "Set":
        return items.reduce((set, item, i) => set.add(readChild(item, i)), keep(new Set()));
      case "Map":
        return items.reduce(
          (map, item, i) => map.set(...readChild(item, i) as [unknown, unknown]),
          keep(new Map()),
        );
    }
    return bad();
  };

  if (typeof text !== "string") return refuse(`expected text, got ${typeOf(text)}`);
  withinLimits(text, refuse);
  try {
    // `trim` also drops a byte-order mark.
    return read(JSON.parse(text.trim()));
  } catch (error) {
    const subject = path.length ? `"${path.join(".")}" is` : "it is truncated or";
    return refuse(`${subject} malformed (${messageOf(error)})`);
  }
}

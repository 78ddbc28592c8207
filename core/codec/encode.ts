import { SetpointError } from "../error.ts";
import { isObject } from "../graph/mod.ts";
import type { CustomTypes } from "./custom_types.ts";
import { MAX_BYTES, MAX_DEPTH, TOO_DEEP, TOO_LARGE, withinLimits } from "./limits.ts";
import { mapInPlace, type Parts, partsOf, TAG, typeOf } from "./parts.ts";

/** A string longer than this is written once, like an object, however often it is met. */
const LONG_STRING = 1000;

/** The least that a value's text takes, without that of its contents but with their commas. */
function leastBytes(value: unknown): number {
  if (typeof value === "string") return value.length + 2;
  if (!isObject(value)) return String(value).length;
  return Array.isArray(value) || ArrayBuffer.isView(value) ? +value.length! || 0 : 1;
}

function refuse(reason: string): never {
  throw new SetpointError("NOT_SERIALIZABLE", `Cannot serialize the value: ${reason}`);
}

/**
 * Writes a value as JSON text that `decode` reads back and that is safe in `<script>`.
 * `onGrowth` is told the least that the text will take, as that rises, and may throw.
 */
export function encode(
  root: unknown,
  types: CustomTypes = {},
  onGrowth?: (bytes: number) => void,
): string {
  /** Each value of a custom type is encoded once, so that both passes meet the same objects. */
  const customData = new Map<unknown, [name: string, data: unknown]>();
  const typeNames = Object.keys(types);
  const takeApart = (value: unknown): Parts | undefined => {
    const name = isObject(value) && typeNames.find((name) => types[name].is(value));
    if (!name) return partsOf(value);
    if (!customData.has(value)) customData.set(value, [name, types[name].encode(value)]);
    return [[...customData.get(value)!], "type"];
  };
  return encodePlain(root, takeApart, onGrowth);
}

/** `encode` for a caller that has no custom types, so that its bundle needs no code for them. */
export function encodePlain(
  root: unknown,
  takeApart: typeof partsOf = partsOf,
  onGrowth?: (bytes: number) => void,
): string {
  let size = 0;
  const path: unknown[] = [];
  const seen = new Set();
  const ids = new Map<unknown, number>();

  const isData = (value: unknown, visited = new Set(), depth = path.length): boolean => {
    if (visited.has(value) || value instanceof Error) return true;
    visited.add(value);
    const parts = takeApart(value);
    if (!parts || depth > MAX_DEPTH) return false;
    const children = isObject(value) ? Object.values(parts[0]!) : [];
    return children.every((child) => isData(child, visited, depth + 1));
  };

  // A value can be far smaller than its text, which may not even fit in memory.
  const grow = (bytes: number) => {
    size += bytes;
    onGrowth?.(size);
    if (size > MAX_BYTES) refuse(`${TOO_LARGE}, at "${path.join(".")}"`);
  };

  /** The values of custom types that are being written. `decode` cannot make one that holds itself. */
  const openCustom = new Set<unknown>();

  const write = (value: unknown): unknown => {
    if (path.length > MAX_DEPTH) refuse(TOO_DEEP);
    if (isObject(value) || (value as string)?.length > LONG_STRING) {
      if (openCustom.has(value)) refuse(`"${path.join(".")}" holds itself (${typeOf(value)})`);
      if (seen.has(value)) {
        if (!ids.has(value)) ids.set(value, ids.size);
        return [TAG + "ref", ids.get(value)];
      }
      seen.add(value);
    }
    grow(leastBytes(value));
    const [contents, kind] = takeApart(value) ??
      refuse(`"${path.join(".")}" is not plain data (${typeOf(value)})`);
    if (kind === "Error") {
      // An error often carries a socket or a request, which is no reason to refuse all the rest.
      const [, fields] = contents as [string, Record<string, unknown>];
      for (const key of Object.keys(fields)) if (!isData(fields[key])) delete fields[key];
    }
    if (kind === "type") openCustom.add(value);
    mapInPlace(contents, (child, key) => {
      path.push(key);
      if (typeof key === "string") grow(key.length + 3);
      const node = write(child);
      path.pop();
      return node;
    });
    if (kind === "type") openCustom.delete(value);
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

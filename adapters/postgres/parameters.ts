/**
 * Keys and lists as text. Drivers differ in how they send arrays, above all arrays of bytes.
 *
 * @module
 */
import type { KvKey } from "../../core/durable/mod.ts";
import { encodeKey } from "./encoding.ts";

const HEX = /* @__PURE__ */ Array.from({ length: 256 }, (_, n) => n.toString(16).padStart(2, "0"));

/** A key's bytes in hexadecimal, which is also its name in maps. */
export type HexKey = string;

export function toHex(bytes: Uint8Array): HexKey {
  let text = "";
  for (const byte of bytes) text += HEX[byte];
  return text;
}

export function hexKey(key: KvKey): HexKey {
  return toHex(encodeKey(key));
}

/** The text of a `bytea[]`. */
export function keyArray(keys: readonly HexKey[]): string {
  return `{${keys.map((key) => `"\\\\x${key}"`)}}`;
}

/** The text of a `text[]`. */
export function textArray(texts: readonly string[]): string {
  return `{${texts.map((text) => `"${text.replace(/["\\]/g, "\\$&")}"`)}}`;
}

/** The text of an array of numbers. */
export function numberArray(numbers: readonly number[]): string {
  return `{${numbers}}`;
}

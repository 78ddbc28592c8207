/**
 * Keys and values as bytes, which is permanent. docs/internals/durable.md describes it. Bytes sort the
 * same in every locale, and hold text that no database encoding would.
 *
 * @module
 */
import type { KvKey } from "../../core/durable/mod.ts";

// The first byte of a key's part. A value starts with one of the first two.
const BYTES = 1;
const TEXT = 2;
const BIGINT = 3;
const NUMBER = 4;
const FALSE = 5;
const TRUE = 6;
/** Follows a zero byte that is data. Any other zero byte ends its part. */
const ESCAPE = 255;

// The encoder and the decoder are made on use: Jest's jsdom has neither, and must load this file.
function toBytes(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

function toText(bytes: Uint8Array): string {
  // A leading U+FEFF is part of an id like any other character.
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
}

/** Strings and numbers keep their order, and a key comes just before those that it is a prefix of. */
export function encodeKey(key: KvKey): Uint8Array {
  if (!Array.isArray(key)) throw new TypeError("a key must be a list");
  const bytes: number[] = [];
  const add = (kind: number, data: Uint8Array) => {
    bytes.push(kind);
    for (const byte of data) {
      bytes.push(byte);
      if (byte === 0) bytes.push(ESCAPE);
    }
    bytes.push(0);
  };
  for (const part of key) {
    if (typeof part === "string") add(TEXT, toBytes(part));
    else if (typeof part === "number") bytes.push(NUMBER, ...sortable(part));
    else if (typeof part === "boolean") bytes.push(part ? TRUE : FALSE);
    else if (typeof part === "bigint") add(BIGINT, toBytes(`${part}`));
    else if (part instanceof Uint8Array) add(BYTES, part);
    else throw new TypeError("a key's parts must be strings, numbers, bigints, booleans or bytes");
  }
  return Uint8Array.from(bytes);
}

export function decodeKey(bytes: Uint8Array): KvKey {
  const key: KvKey[number][] = [];
  for (let at = 0; at < bytes.length;) {
    const kind = bytes[at++];
    if (kind === NUMBER) {
      key.push(fromSortable(bytes.subarray(at, at + 8)));
      at += 8;
    } else if (kind >= FALSE) key.push(kind === TRUE);
    else {
      const data: number[] = [];
      while (at < bytes.length && (bytes[at] !== 0 || bytes[at + 1] === ESCAPE)) {
        data.push(bytes[at]);
        at += bytes[at] === 0 ? 2 : 1;
      }
      at++;
      const part = Uint8Array.from(data);
      if (kind === BYTES) key.push(part);
      else key.push(kind === TEXT ? toText(part) : BigInt(toText(part)));
    }
  }
  return key;
}

/** A value is bytes, or what JSON can hold. */
export function encodeValue(value: unknown): Uint8Array {
  const isBytes = value instanceof Uint8Array;
  const data = isBytes ? value : toBytes(JSON.stringify(value));
  const bytes = new Uint8Array(data.length + 1);
  bytes[0] = isBytes ? BYTES : TEXT;
  bytes.set(data, 1);
  return bytes;
}

export function decodeValue(bytes: Uint8Array): unknown {
  const data = bytes.subarray(1);
  return bytes[0] === BYTES ? new Uint8Array(data) : JSON.parse(toText(data));
}

/** A double sorts as bytes once its sign bit is flipped or, if it is negative, every bit. */
function sortable(number: number): Uint8Array {
  const bytes = new Uint8Array(8);
  new DataView(bytes.buffer).setFloat64(0, number);
  return flipped(bytes, bytes[0] >= 128);
}

function fromSortable(bytes: Uint8Array): number {
  return new DataView(flipped(bytes, bytes[0] < 128).buffer).getFloat64(0);
}

function flipped(bytes: Uint8Array, isNegative: boolean): Uint8Array {
  return Uint8Array.from(bytes, (byte, n) => isNegative ? ~byte : n === 0 ? byte ^ 128 : byte);
}

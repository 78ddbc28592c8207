/**
 * The stored record. Its format is permanent:
 *
 * ```json
 * { "$setpoint": 1, "version": 0, "facts": { "count": 3 }, "changedAt": { "count": 1700000000000 } }
 * ```
 *
 * Each fact is encoded on its own. So one that is damaged spoils no other, and one that a system
 * does not know passes through its saves without being understood. While a `"never"` run is
 * unfinished there is a field `keys` too, which a release that does not know it ignores.
 *
 * @module
 */
import { messageOf, SetpointError } from "../../error.ts";
import { decode, encode, MAX_BYTES, TOO_LARGE, typeOf, withinLimits } from "../../codec/mod.ts";
import { isVersion } from "./options.ts";

const FORMAT = 1;

/** A plain object. */
export type Fields = Record<string, unknown>;

/** One fact as it is written, `"key":value`. Equal lines hold equal values. */
export type Line = string;

/** The idempotency key of a request. */
export interface StoredKey {
  key: string;
  /** The stored facts that its constraint read. */
  facts: string[];
  /** The key of the batch that it was sent in. */
  batch?: string;
}

/** What is stored under one key. */
export interface StoredRecord {
  version: number;
  lines: Map<string, Line>;
  /** When a tab with `syncTabs` last saved a change to each fact and, of late, each entry. */
  changedAt: Map<string, number>;
  /** By the hash of the requirement's id. */
  keys: Map<string, StoredKey>;
}

/** A record of plain values. */
export function recordOf(version: number, facts: Fields = {}): StoredRecord {
  const lines = Object.entries(facts).map(([key, value]) => [key, lineOf(key, value)] as const);
  return { version, lines: new Map(lines), changedAt: new Map(), keys: new Map() };
}

/** Encodes a fact at the depth that it has in a record, so what passes here can be read back. */
export function lineOf(key: string, value: unknown): Line {
  return encode({ facts: { [key]: value } }).slice('{"facts":{'.length, -"}}".length);
}

/** The same value under another key. It is not decoded, as it may be damaged. */
export function renamed(line: Line, from: string, to: string): Line {
  return encode(to) + line.slice(encode(from).length);
}

/** Decodes a fact. */
export function valueOf(line: Line): unknown {
  return Object.values(decode(`{${line}}`, "value") as Fields)[0];
}

/** Writes a record. */
export function textOf({ version, lines, changedAt, keys }: StoredRecord): string {
  const optional = (name: string, map: Map<string, unknown>) =>
    map.size ? `,"${name}":${encode(Object.fromEntries(map))}` : "";
  const more = optional("changedAt", changedAt) + optional("keys", keys);
  let size = 0;
  for (const line of lines.values()) if ((size += line.length) > MAX_BYTES) refuse(TOO_LARGE);
  const facts = [...lines.values()].join();
  return withinLimits(
    `{"$setpoint":${FORMAT},"version":${version},"facts":{${facts}}${more}}`,
    refuse,
  );
}

/**
 * Reads a record, or has `readForeign` read a JSON object that is not one. Throws a `SetpointError`
 * only for a newer format: anything else that it throws means that the text is corrupt.
 */
export function parseRecord(
  text: string,
  readForeign: (json: Fields) => StoredRecord,
): StoredRecord {
  const json = parseJson(text);
  if (!isFields(json)) return refuse(`expected an object, got ${typeOf(json)}`);
  if (!Object.hasOwn(json, "$setpoint")) {
    try {
      return readForeign(json);
    } catch (error) {
      return refuse(messageOf(error));
    }
  }
  const { $setpoint: format, version, facts, changedAt, keys } = json;
  if (typeof format === "number" && format > FORMAT) {
    throw new SetpointError(
      "NEWER_FORMAT",
      `it has format ${format}, newer than ${FORMAT}. Upgrade Setpoint to read it`,
    );
  }
  if (format !== FORMAT || !isVersion(version) || !isFields(facts)) {
    return refuse('its "$setpoint", "version" or "facts" is malformed');
  }
  // Not decoded, only spelt as `encode` spells it.
  const lines = Object.entries(facts).map(([key, node]): [string, Line] => [
    key,
    JSON.stringify({ [key]: node }).slice(1, -1).replaceAll("<", "\\u003c"),
  ]);
  // The times only settle races between tabs, so bad ones are no reason to give up the facts.
  const times = Object.entries(isFields(changedAt) ? changedAt : {})
    .filter((entry): entry is [string, number] => Number.isFinite(entry[1]));
  return { version, lines: new Map(lines), changedAt: new Map(times), keys: keysIn(keys) };
}

/** A damaged key cannot be sent, and is no reason to give up the facts either. */
function keysIn(json: unknown): Map<string, StoredKey> {
  const isKey = (text: unknown) => typeof text === "string" && /^[\da-f]{32}$/.test(text);
  return new Map(
    Object.entries(isFields(json) ? json : {}).filter((entry): entry is [string, StoredKey] => {
      const { key, facts, batch = key } = Object(entry[1]);
      return isKey(key) && isKey(batch) && Array.isArray(facts);
    }),
  );
}

/** Parses JSON from outside. */
export function parseJson(text: string): unknown {
  withinLimits(text, refuse);
  try {
    // `trim` also drops a byte-order mark.
    return JSON.parse(text.trim());
  } catch {
    // The parser's own message quotes the text, which may hold secrets.
    return refuse("it is truncated, or is not JSON");
  }
}

/** Whether a value is a plain object. */
export function isFields(value: unknown): value is Fields {
  return typeOf(value) === "Object";
}

function refuse(reason: string): never {
  throw new Error(reason);
}

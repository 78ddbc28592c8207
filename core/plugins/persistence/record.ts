/**
 * The record under the plugin's `key`. Its format is permanent:
 *
 * ```json
 * { "$setpoint": 1, "version": 0, "facts": { "count": 3 }, "changedAt": { "count": 1700000000000 } }
 * ```
 *
 * Each fact is encoded on its own. So one that is damaged spoils no other, and one that a store
 * does not know passes through its saves without being understood. The times of resets, and the rows
 * of a storage that cannot list keys, stand among the facts for that reason: a tab that still runs
 * an earlier release keeps them.
 *
 * @module
 */
import { type CustomTypes, decode, encode, typeOf, withinLimits } from "../../codec/mod.ts";
import { SetpointError } from "../../error.ts";
import type { Generations } from "./generations.ts";

const FORMAT = 1;

/** The name under which generations are stored, among the facts and beside the record. */
export const GENERATIONS = "$resets";

/** A plain object. */
export type Fields = Record<string, unknown>;

/** The text of one stored value. Equal lines hold equal values. */
export type Line = string;

/** What is stored under one key. */
export interface StoredRecord {
  version: number;
  /** The facts, and the rows that have no key of their own. */
  lines: Map<string, Line>;
  /** The generations that the facts were written in. */
  generations: Generations;
  /** When a tab with `syncTabs` last saved a change to each fact and, of late, each entry. */
  changedAt: Map<string, number>;
  /** The idempotency keys of resolvers' runs, which only `withConstraints` reads. */
  keys?: unknown;
}

/** A record of plain values. */
export function recordOf(version: number, facts: Fields = {}, types?: CustomTypes): StoredRecord {
  const lines = Object.keys(facts).map((key) => [key, lineOf(key, facts[key], types)] as const);
  return { version, lines: new Map(lines), generations: new Map(), changedAt: new Map() };
}

/** Encodes a value at the depth that it has in a record, so what passes here can be read back. */
export function lineOf(key: string, value: unknown, types?: CustomTypes): Line {
  const start = `{"facts":{${encode(key)}:`;
  return encode({ facts: { [key]: value } }, types).slice(start.length, -"}}".length);
}

/** Decodes a line. */
export function valueOf(line: Line, types?: CustomTypes): unknown {
  return decode(line, "value", types);
}

/** Writes a record. */
export function textOf({ version, lines, generations, changedAt, keys }: StoredRecord): string {
  const facts = [...lines].map(([key, line]) => `${encode(key)}:${line}`);
  if (generations.size > 0) facts.push(`"${GENERATIONS}":${lineOfTimes(generations)}`);
  let text = `{"$setpoint":${FORMAT},"version":${version},"facts":{${facts}}`;
  if (changedAt.size > 0) text += `,"changedAt":${lineOfTimes(changedAt)}`;
  if (keys) text += `,"keys":${JSON.stringify(keys)}`;
  return withinLimits(`${text}}`, refuse);
}

/**
 * Reads a record, or has `readForeign` read a JSON object that is not one. Any error but
 * `NEWER_FORMAT` means that the text is corrupt.
 */
export function parseRecord(
  text: string,
  readForeign: (json: Fields) => StoredRecord,
): StoredRecord {
  const json = parseJson(text);
  if (!isFields(json)) return refuse(`expected an object, got ${typeOf(json)}`);
  if (!Object.hasOwn(json, "$setpoint")) return readForeign(json);
  const { $setpoint: format, version, facts, changedAt, keys } = json;
  checkFormat(format, FORMAT);
  if (format !== FORMAT || !isVersion(version) || !isFields(facts)) {
    return refuse('its "$setpoint", "version" or "facts" is malformed');
  }
  const lines = new Map<string, Line>();
  for (const [key, node] of Object.entries(facts)) {
    // Not decoded, only spelt as `encode` spells it.
    lines.set(key, JSON.stringify(node).replaceAll("<", "\\u003c"));
  }
  lines.delete(GENERATIONS);
  const generations = timesIn(facts[GENERATIONS]);
  return { version, lines, generations, changedAt: timesIn(changedAt), keys };
}

/** Throws if a later release wrote the text. */
export function checkFormat(format: unknown, newest: number): void {
  if (typeof format !== "number" || format <= newest) return;
  throw new SetpointError(
    "NEWER_FORMAT",
    `it has format ${format}, newer than ${newest}. Upgrade Setpoint to read it`,
  );
}

/** The times in a stored object. A damaged one is no reason to give up the facts. */
export function timesIn(json: unknown): Map<string, number> {
  const entries = Object.entries(isFields(json) ? json : {});
  return new Map(entries.filter((entry): entry is [string, number] => Number.isFinite(entry[1])));
}

export function lineOfTimes(times: ReadonlyMap<string, number>): Line {
  return encode(Object.fromEntries(times));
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

/** Whether a value can be the version of stored facts. */
export function isVersion(value: unknown): value is number {
  return Number.isInteger(value) && value as number >= 0;
}

function refuse(reason: string): never {
  throw new Error(reason);
}

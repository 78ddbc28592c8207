/**
 * The stored format, which is permanent. docs/internals/durable.md describes it.
 *
 * Bytes are never put inside an object, which Node serializes in a way of its own.
 *
 * @module
 */
import type { SavedState, SavedWork } from "../../reconcile/mod.ts";
import { SetpointError } from "../../error.ts";
import { isObject } from "../../graph/mod.ts";
import { type CustomTypes, decode } from "../../codec/mod.ts";

/** The newest format. Each value is written in the oldest format that can hold it. */
export const FORMAT = 3;
/** The size of a part, which is the largest value of Deno KV. */
export const PART_BYTES = 2 ** 16;
/** The limit of a record's text, in bytes of UTF-8. */
export const MAX_BYTES = 8 * 2 ** 20;
const MAX_PARTS = 2 * MAX_BYTES / PART_BYTES;
/** The most pieces that a head lists. */
export const MAX_PIECES = 400;

/** A range of the bytes that one commit wrote. */
export type Piece = [generation: string, start: number, length: number];

/** The value at `[...prefix, "state", id]`. It has one of `text`, `parts` and `pieces`. */
export interface Head {
  format: 1 | 2 | 3;
  /** The user's version. */
  version: number;
  /** The time in its key in the index: 0 for unfinished work, `null` if it has no such key. */
  dueAt: number | null;
  /** The encoded {@linkcode Body}. */
  text?: string;
  /** Where the UTF-8 of a longer text is. A part is never changed, only deleted. */
  parts?: { generation: string; count: number };
  /** The ranges that a longer text is made of, if it builds on earlier ones. Only in format 3. */
  pieces?: Piece[];
  /** By resolver, since when the id has been waiting for a place under its limit. */
  waitsFor?: Record<string, number>;
  /** The tags that it has in the index, in order. */
  tags?: string[];
  /** Whether it is in the index of ids with failed work. */
  failed?: true;
  /** The names of the latest holders that ended their lease with a commit, run together. */
  by?: string;
}

/** The value at `[...prefix, "lease", id]`. Format 1 has `until` alone. */
export interface LeaseRecord {
  /** When it runs out, by its holder's clock. */
  until: number;
  /** How long it lasts after each write. */
  ms?: number;
  /** The name of its holder, which is new for each lease. */
  holder?: string;
  /** The number of the holder's write that set it. */
  write?: number;
  /** How many holders in a row died before this one. */
  crashes?: number;
  /** Its holder has stored everything and is only waiting, so a call may take it over. */
  idle?: true;
}

/** The value at `[...prefix, "inbox", id]`, which is there while events may be waiting. */
export interface InboxRecord {
  format: 2;
  /** The highest of the senders' versions. */
  version: number;
  /** The number that the next event gets. */
  next: number;
  /** The events before `next` were stored ahead of this due time, so they go before its work. */
  early?: { dueAt: number; next: number };
}

/** The value at `[...prefix, "timers", id]`, which is there while events wait for their time. */
export interface TimersRecord {
  format: 3;
  /** The highest of the senders' versions. */
  version: number;
  /** The earliest of the events' times. */
  at: number;
  /** The number that the next event gets. */
  next: number;
  count: number;
}

/** An event that was sent in a transaction, under `[...prefix, "staged", id]`. */
export interface StagedRecord {
  format: 3;
  version: number;
  text: string;
  key?: string;
  at?: number;
}

/** The value at `[...prefix, "limit", resolver]`. */
export interface LimitRecord {
  format: 3;
  /** By the name of a process, what it has of the limit. */
  shares: Record<string, LimitShare>;
  /** How many attempts began when, oldest first, while that counts towards the `rateLimit`. */
  starts: [at: number, count: number][];
}

/** One process's part of a limit. It runs out as a lease does. */
export interface LimitShare {
  until: number;
  /** How long it lasts after each write. */
  ms: number;
  /** How many places the process holds. */
  held: number;
  /** How many of those have no attempt in `starts` yet. */
  unstarted: number;
  /** How many attempts the process has added to `starts` in all. */
  counted: number;
  /** Since when the oldest of its ids that have no place has been waiting. */
  waitingSince?: number;
}

/** What a system is loaded from. */
export interface Body extends SavedState {
  /** By full key, without the writes of runs in flight. */
  facts: Record<string, unknown>;
}

const STATES: unknown[] = ["pending", "started", "done", "parked", "failed"];

/** The error for a record that is not what was written. */
export function damaged(name: string, problem: string): SetpointError {
  return new SetpointError(
    "INVALID_RECORD",
    `The record of ${name} is damaged: ${problem}. Restore it from a backup, or delete() it.`,
  );
}

/** Throws if a record was written by newer code. Nothing else can be assumed about such a one. */
export function refuseNewer(value: unknown, name: string, ownVersion: number): void {
  const { format, version } = Object(value);
  if (format > FORMAT) {
    throw new SetpointError(
      "NEWER_FORMAT",
      `The record of ${name} has format ${format}, newer than ${FORMAT}. Upgrade Setpoint.`,
    );
  }
  if (version > ownVersion) {
    throw new SetpointError(
      "NEWER_VERSION",
      `The record of ${name} has version ${version}, newer than ${ownVersion}. ` +
        "Deploy the code that wrote it.",
    );
  }
}

/** Whether a value has the shape of a head. */
export function isHead(value: unknown): value is Head {
  const { format, version, dueAt, text, parts, pieces, tags = [] } = Object(value);
  if (![1, 2, 3].includes(format) || !Number.isInteger(version) || !isNames(tags)) return false;
  if (dueAt !== null && !Number.isFinite(dueAt)) return false;
  if (parts) return typeof parts.generation === "string" && isWithin(parts.count, 1, MAX_PARTS);
  return pieces ? arePieces(pieces) : typeof text === "string";
}

function arePieces(pieces: unknown): boolean {
  if (!Array.isArray(pieces) || !isWithin(pieces.length, 1, MAX_PIECES)) return false;
  const isPiece = (piece: Piece) =>
    typeof piece?.[0] === "string" && isWithin(piece[1], 0, MAX_BYTES) &&
    isWithin(piece[2], 1, MAX_BYTES);
  return pieces.every(isPiece) && pieces.reduce((total, piece) => total + piece[2], 0) <= MAX_BYTES;
}

function isWithin(value: number, min: number, max: number): boolean {
  return Number.isInteger(value) && value >= min && value <= max;
}

/** Reads a body and checks its shape. The facts are checked when a system is made from them. */
export function parseBody(
  text: string,
  { name, settings }: { name: string; settings: { types?: CustomTypes } },
): Body {
  const { facts, work, disabled, starts } = Object(
    decode(text, `record of ${name}`, settings.types),
  );
  const hasWork = Array.isArray(work) && work.every(isWork);
  const hasStarts = !starts ||
    Object.values(starts).every((times) => Array.isArray(times) && times.every(Number.isFinite));
  if (isObject(facts) && isNames(disabled) && hasWork && hasStarts) {
    return { facts, work, disabled, ...starts && { starts } };
  }
  throw damaged(name, "its facts or its list of work are malformed");
}

/** Whether code that knows only format 1 would lose something of a body. */
export function needsFormat2({ work, starts }: Body): boolean {
  return !!starts || work.some((entry) => numbersOf(entry).length > 0 || entry.origin?.called);
}

function numbersOf({ wakeAt, attempts, recoveries, crashes }: SavedWork): unknown[] {
  return [wakeAt, attempts, recoveries, crashes].filter((value) => value !== undefined);
}

function isWork(value: unknown): boolean {
  const { id, state, key, batch, origin, parkedOn } = Object(value);
  const needsOrigin = origin || batch || state === "started";
  return typeof id === "string" && STATES.includes(state) &&
    numbersOf(value as SavedWork).every((number) => typeof number === "number") &&
    (state === "done" || isKey(key)) && (!batch || isKey(batch)) &&
    (!needsOrigin || typeof origin?.requirement?.type === "string") &&
    (!parkedOn || isNames(parkedOn.inputs) && isNames(parkedOn.read));
}

function isKey(value: unknown): boolean {
  return typeof value === "string" && /^[\da-f]{32}$/.test(value);
}

/** Whether a value is a list of strings. */
export function isNames(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((name) => typeof name === "string");
}

import type { Requirement } from "../../contract/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { newKey } from "../../task/mod.ts";
import type { Work } from "../requirements/work.ts";

/** Where one requirement stands, as plain data. Durable systems store it, so it is permanent. */
export interface SavedWork {
  id: string;
  /** `pending` runs if it is wanted. `started` has to finish even if it is not. */
  state: "pending" | "started" | "done" | "parked" | "failed";
  /** Its idempotency key, in hexadecimal. Work that is done has none. */
  key?: string;
  /** The idempotency key of the batch that it is running in. */
  batch?: string;
  /** What it is made from, if the facts may not bring it back. */
  origin?: {
    constraint: string;
    requirement: Requirement;
    /** The label of the constraint's item, if that is an `each`. */
    item?: string;
    /** The `constraint` is none, but the name of a call of `system.run`. */
    called?: true;
  };
  /** The inputs that wake it, and those that stand in for a payload, whose change renews its key. */
  parkedOn?: { inputs: string[]; read: string[] };
  error?: { name: string; message: string; code?: string };
  /** It is not wanted now, but may be by the stored facts, which lack some run's writes. */
  lapsed?: true;
  /** It is waiting for its turn, so it is not to blame for a crash. */
  waiting?: true;
  /** When its wait ends or, if it is at rest, when it runs again. */
  wakeAt?: number;
  /** How many attempts of its run have failed. */
  attempts?: number;
  /** How often the "retry-later" strategy has had it tried again. */
  recoveries?: number;
  /** At how many takeovers in a row its attempt was in flight. */
  crashes?: number;
}

/** What a call of `system.run` has in place of a constraint's name. */
export const RUN = "run()";

/** How much of an error's message is stored. */
const MESSAGE_LENGTH = 500;

/** In an id, a string, and the number that stands for a value with no data form. */
const STRINGS = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
const IDENTITY = /[:,[(]#\d/;

/** Throws if an id holds only in this process. Each load would take its work for new, and run it. */
export function checkId({ id, resolver, requirement, owner }: Work): void {
  if (resolver!.spec.key || !IDENTITY.test(id) || !IDENTITY.test(id.replace(STRINGS, ""))) return;
  throw new SetpointError(
    "NOT_SERIALIZABLE",
    `Cannot store "${requirement.type}", which constraint "${owner.label}" requires: its ` +
      'payload holds a function, an error or a class instance. Use plain data, or a "key".',
  );
}

/** What is stored of an error. The rest may not be data. */
export function errorOf(error: unknown): NonNullable<SavedWork["error"]> {
  const name = error instanceof Error ? String(error.name) : "Error";
  const message = messageOf(error).slice(0, MESSAGE_LENGTH);
  return error instanceof SetpointError ? { name, message, code: error.code } : { name, message };
}

/** The error that a stored one stands for. */
export function errorFrom({ error }: Pick<SavedWork, "error">): Error | undefined {
  if (!error) return;
  const { name, message, code } = error;
  return Object.assign(code ? new SetpointError(code, message) : new Error(message), { name });
}

/** Whether an entry is for work that is still to be run. */
export function isUnfinished({ state }: SavedWork): boolean {
  return state === "pending" || state === "started";
}

export function isParked(entry: SavedWork): entry is SavedWork & { state: "parked" | "failed" } {
  return entry.state === "parked" || entry.state === "failed";
}

/** Whether an entry's run has to be put together again, not left for a constraint to start. */
export function wasInFlight(entry: SavedWork): boolean {
  return entry.state === "started" || entry.batch !== undefined || !!entry.attempts;
}

export function toHex(key: bigint): string {
  return key.toString(16).padStart(32, "0");
}

export function fromHex(key: string): bigint {
  return BigInt(`0x${key}`);
}

/** A new idempotency key, as an entry holds it. */
export function newSavedKey(): string {
  return toHex(newKey());
}

import { messageOf, SetpointError } from "../../../core/error.ts";
import { newKey } from "../../../core/reconcile/running/keys.ts";
import type { Work } from "../../../core/reconcile/wanting/work.ts";
import type { StoredWork } from "../store/format.ts";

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

/** An entry after a migration, which wakes parked work as any other change of its inputs does. */
export function migrated(entry: StoredWork, hasChanged: (fact: string) => boolean): StoredWork {
  const { id, key, parkedOn } = entry;
  if (!parkedOn?.inputs.some(hasChanged)) return entry;
  return { id, key: parkedOn.read.some(hasChanged) ? toHex(newKey()) : key, state: "pending" };
}

/** An entry after its holder has died. A run that was in flight may be what killed it. */
export function afterCrash(entry: StoredWork, maxCrashes: number): StoredWork {
  const { id, key, waiting, wakeAt, lapsed } = entry;
  if (!isUnfinished(entry) || waiting || lapsed || wakeAt !== undefined) return entry;
  const crashes = (entry.crashes ?? 0) + 1;
  if (crashes < maxCrashes) return { ...entry, crashes };
  const error = new SetpointError(
    "CRASH_LOOP",
    `${id} was running, with key ${key}, each of the last ${crashes} times that its process died, ` +
      "so it is not started again. Remove the cause, and call system.retry().",
  );
  return asFailed(entry, error);
}

/**
 * An unfinished entry that has failed with no run to say so. One that has to finish, though no
 * constraint may want it again, is kept as a call is, so that `retry()` can run it.
 */
export function asFailed({ id, key, state, origin }: StoredWork, error: unknown): StoredWork {
  const kept = origin && (state === "started" ? { ...origin, called: true as const } : origin);
  return { id, key, state: "failed", error: errorOf(error), ...kept && { origin: kept } };
}

/** What is stored of an error. The rest may not be data. */
export function errorOf(error: unknown): NonNullable<StoredWork["error"]> {
  const name = error instanceof Error ? String(error.name) : "Error";
  const message = messageOf(error).slice(0, MESSAGE_LENGTH);
  return error instanceof SetpointError ? { name, message, code: error.code } : { name, message };
}

/** The error that a stored one stands for. */
export function errorFrom({ error }: StoredWork): Error | undefined {
  if (!error) return;
  const { name, message, code } = error;
  return Object.assign(code ? new SetpointError(code, message) : new Error(message), { name });
}

/** Whether an entry is for work that is still to be run. */
export function isUnfinished({ state }: StoredWork): boolean {
  return state === "pending" || state === "started";
}

export function isParked(entry: StoredWork): entry is StoredWork & { state: "parked" | "failed" } {
  return entry.state === "parked" || entry.state === "failed";
}

/** Whether an entry's run has to be put together again, not left for a constraint to start. */
export function wasInFlight(entry: StoredWork): boolean {
  return entry.state === "started" || entry.batch !== undefined || !!entry.attempts;
}

export function toHex(key: bigint): string {
  return key.toString(16).padStart(32, "0");
}

export function fromHex(key: string): bigint {
  return BigInt(`0x${key}`);
}

import type { AnySnapshot, ReceivedSnapshot, SystemSnapshot } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { checkTypes, type CustomTypes, decode, encode, typeOf } from "../codec/mod.ts";

type Fields = Record<string, unknown>;

function checkField(holds: boolean, field: string, expected: string, value: unknown): void {
  if (holds) return;
  throw new SetpointError(
    "INVALID_SNAPSHOT",
    `A snapshot${field} must be ${expected}, not ${
      typeof value === "number" ? value : typeOf(value)
    }`,
  );
}

function checkObject(value: unknown, field: string): Fields {
  checkField(typeOf(value) === "Object", field, "a plain object", value);
  return value as Fields;
}

function checkFormat(format: unknown, field: string): void {
  if (typeof format === "number" && format > 1) {
    throw new SetpointError(
      "NEWER_FORMAT",
      `The snapshot has format ${format}, newer than 1. Upgrade Setpoint to read it`,
    );
  }
  checkField(format === 1, field, "1", format);
}

/** Returns `value` if it has the shape of a system snapshot, and throws otherwise. */
export function checkSnapshot(value: unknown): SystemSnapshot {
  const { version, facts } = checkObject(value, "");
  checkFormat(version, "'s version");
  checkObject(facts, "'s facts");
  return value as SystemSnapshot;
}

/** Returns `value` if it has the shape of a distributable snapshot, and throws otherwise. */
export function checkDistributable(value: unknown): ReceivedSnapshot {
  // This kind's `version` is a hash of the data, so a later format will put its number in `format`.
  const { format = 1, data, createdAt, expiresAt, version, metadata } = checkObject(value, "");
  checkFormat(format, "'s format");
  checkObject(data, "'s data");
  checkField(Number.isFinite(createdAt), "'s createdAt", "a time in ms", createdAt);
  // `now >= NaN` is always false, so NaN would make a snapshot valid for ever.
  const isTime = typeof expiresAt === "number" && !Number.isNaN(expiresAt);
  checkField(isTime || expiresAt === undefined, "'s expiresAt", "a time in ms", expiresAt);
  checkField(
    typeof version === "string" || version === undefined,
    "'s version",
    "a string",
    version,
  );
  if (metadata !== undefined) checkObject(metadata, "'s metadata");
  return value as ReceivedSnapshot;
}

/** Whether a snapshot is of the distributable kind. */
export function isDistributable(snapshot: object): snapshot is ReceivedSnapshot<object> {
  return "createdAt" in snapshot || "data" in snapshot;
}

/** Returns `value` if it is a snapshot of either kind, signed or not, and throws otherwise. */
export function checkAnySnapshot(value: unknown): AnySnapshot {
  const fields = checkObject(value, "");
  const { version, signature = "" } = fields;
  // Nothing else can be assumed about the shape of a newer format.
  if (typeof version === "number") checkFormat(version, "'s version");
  const snapshot = isDistributable(fields) ? checkDistributable(value) : checkSnapshot(value);
  checkField(typeof signature === "string", "'s signature", "a string", signature);
  return snapshot;
}

/** The options of {@linkcode serializeSnapshot} and {@linkcode parseSnapshot}. */
export interface SnapshotTextOptions {
  /** Classes that are to count as data, by a name of your choice. Give both sides the same. */
  types?: CustomTypes;
}

/**
 * Writes a snapshot of any kind as JSON text that is safe inside `<script>`. Date, Map, Set, bigint,
 * Temporal values, `undefined`, NaN and cycles are kept. A function, or an instance of a class that
 * is not in `types`, is refused with its path.
 */
export function serializeSnapshot(snapshot: AnySnapshot, options?: SnapshotTextOptions): string {
  checkTypes("serializeSnapshot", options?.types);
  return encode(checkAnySnapshot(snapshot), options?.types);
}

/**
 * Reads what {@linkcode serializeSnapshot} wrote, and checks its shape and format number. Pass the
 * type for a distributable or signed snapshot. Facts are checked against the schema by `restore`.
 */
export function parseSnapshot<Snapshot extends AnySnapshot = SystemSnapshot>(
  text: string,
  options?: SnapshotTextOptions,
): Snapshot {
  checkTypes("parseSnapshot", options?.types);
  return checkAnySnapshot(decode(text, "snapshot", options?.types)) as Snapshot;
}

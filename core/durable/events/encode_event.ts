import { encode } from "../../codec/mod.ts";
import { SetpointError } from "../../error.ts";
import { valueKey } from "../../graph/mod.ts";
import { warnOfUnknownKeys } from "../../unknown_keys.ts";
import { checkIsHandled } from "../activation/state.ts";
import { PART_BYTES } from "../storage/format.ts";
import { invalidOption } from "../storage/kv_store.ts";
import { isName, isOver } from "../storage/names.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { describeNonTime, toTimestamp } from "../timestamp.ts";
import type { SendOptions } from "../types.ts";

const MAX_KEY_BYTES = 500;

/** An event that is fit to store. */
export interface EncodedEvent {
  text: string;
  /** The sender's `version`. */
  version: number;
  /** The sender's key, by which a repeat is recognised. */
  key?: string;
  /** The earliest time at which to apply it. */
  at?: number;
}

/** Checks all that can be known of an event and its options before it is applied. */
export function encodeEvent(
  keys: RecordKeys,
  event: unknown,
  options: SendOptions = {},
): EncodedEvent {
  checkOptions(keys, options);
  const { type } = Object(event);
  if (typeof type !== "string") {
    throw new SetpointError(
      "INVALID_EVENT",
      `Cannot send ${valueKey(event).slice(0, 60)}: an event is an object such as { type: "pay" }.`,
    );
  }
  checkIsHandled(keys, type, event);
  const tooLarge = () =>
    new SetpointError(
      "KV_TOO_LARGE",
      `The event "${type}" for ${keys.name} is past the limit of 64 KiB, so it was not sent. ` +
        "Keep large values elsewhere, or pass them in through run().",
    );
  const { types, version } = keys.settings;
  const text = encode(event, types, (size) => {
    if (size > PART_BYTES) throw tooLarge();
  });
  if (isOver(PART_BYTES, text)) throw tooLarge();
  return { text, version, key: options.key, at: toTimestamp(options.at) };
}

function checkOptions(keys: RecordKeys, options: SendOptions): void {
  if (Object(options) !== options) {
    throw invalidOption("send() takes options after the event, such as { key }.");
  }
  warnOfUnknownKeys("send()", options, "key at client");
  const { key, at, client } = options;
  if (key !== undefined && (!isName(key) || isOver(MAX_KEY_BYTES, key))) {
    throw invalidOption(
      `send() needs "key" to be a well-formed string of 1 to ${MAX_KEY_BYTES} bytes.`,
    );
  }
  if (at !== undefined && toTimestamp(at) === undefined) {
    throw invalidOption(
      'send() needs "at" to be a time, as a Date or in ms since the epoch, but got ' +
        `${describeNonTime(at)}.`,
    );
  }
  if (client !== undefined && !keys.settings.db.kv.setInTransaction) {
    throw invalidOption(
      'send() takes "client" only on postgresStore(): this database cannot join a transaction.',
    );
  }
}

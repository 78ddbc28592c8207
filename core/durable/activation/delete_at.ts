import type { System } from "../../contract/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { describeNonTime, toTimestamp } from "../timestamp.ts";

/** When the `deleteAt` option lets an id go, if it does. Throws if the option gives no time. */
export function deleteAtOf({ name, settings }: RecordKeys, system: System): number | undefined {
  try {
    const given = settings.deleteAt?.(system.facts, system.derive) ?? false;
    if (given === false || given === Infinity) return;
    const at = toTimestamp(given);
    if (at !== undefined) return at;
    throw new TypeError(`it must return a time or undefined, not ${describeNonTime(given)}`);
  } catch (cause) {
    throw new SetpointError(
      "USER_CODE_FAILED",
      `"deleteAt" failed for ${name}: ${messageOf(cause)}`,
      { source: "system", sourceId: "deleteAt", cause },
    );
  }
}

import type { System } from "../../contract/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { valueKey } from "../../graph/mod.ts";
import { isName, isOver } from "../storage/names.ts";
import type { RecordKeys } from "../storage/record_keys.ts";

/** One operation may have 80 KiB of keys, and a commit may replace every tag. */
const MAX_TAGS = 32;
const MAX_TAG_BYTES = 128;

/** Throws unless a value can be a tag. */
export function checkTag(tag: unknown, action: string): asserts tag is string {
  if (isName(tag) && !isOver(MAX_TAG_BYTES, tag)) return;
  throw invalidTags(
    action,
    `${valueKey(tag).slice(0, 60)} is not a well-formed string of 1 to ${MAX_TAG_BYTES} bytes`,
  );
}

/** The tags of a system, in order, if it has any. Throws if they cannot be stored. */
export function tagsOf(
  { name, settings }: RecordKeys,
  { facts, derive }: System,
): string[] | undefined {
  const action = `tag ${name}`;
  let given: unknown;
  try {
    given = settings.tags!(facts, derive) ?? [];
  } catch (cause) {
    const origin = { source: "system", sourceId: "tags", cause } as const;
    throw new SetpointError("USER_CODE_FAILED", `Cannot ${action}: ${messageOf(cause)}`, origin);
  }
  if (!Array.isArray(given)) throw invalidTags(action, '"tags" must return a list of strings');
  const tags = [...new Set(given)].filter((tag) => (tag ?? false) !== false);
  if (tags.length > MAX_TAGS) {
    throw invalidTags(action, `it has ${tags.length} tags, past the limit of ${MAX_TAGS}`);
  }
  for (const tag of tags) checkTag(tag, action);
  return tags.length > 0 ? tags.sort() : undefined;
}

function invalidTags(action: string, problem: string): SetpointError {
  return new SetpointError("INVALID_TAG", `Cannot ${action}: ${problem}.`);
}

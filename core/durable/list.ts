import { warnOfUnknownKeys } from "../unknown_keys.ts";
import type { Listed } from "./storage/database.ts";
import { invalidOption, type KvEntry, type KvKey } from "./storage/kv_store.ts";
import { isName, isOver } from "./storage/names.ts";
import type { Settings } from "./settings.ts";
import { isStillKept } from "./events/dropped.ts";
import { checkTag } from "./activation/tags.ts";
import type { ListOptions, ListPage } from "./types.ts";

const MAX_LIMIT = 1000;
const PURPOSE = "list ids";

/** Where a listing has got to: the time that it began, and a key after the prefix. */
type Position = [now: number, ...key: (string | number)[]];

/** A page of the ids in one index or, for those that are due, in two. */
export async function list(settings: Settings, options: ListOptions = {}): Promise<ListPage> {
  const { tag, state, limit = 100, cursor } = checked(options);
  const indexes = indexesFor(options);
  const filter = [tag ?? null, state ?? null];
  const [now, ...last] = cursor === undefined || cursor === null
    ? [settings.clock.now()]
    : positionIn(cursor, filter, indexes);

  // One more than is asked for tells whether there is another page.
  const found: KvKey[] = [];
  const first = Math.max(indexes.findIndex(([name]) => name === last[0]), 0);
  for (const index of indexes.slice(first)) {
    let after = last[0] === index[0] ? last as KvKey : undefined;
    while (found.length <= limit) {
      const mayLoseMany = state === "dropped" || state && tag;
      const size = Math.max(limit + 1 - found.length, mayLoseMany ? 100 : 0);
      const page = (await readIndex(settings, index, size, after))
        .filter(({ key: [name, at] }) => name !== "due" || (at as number) <= now);
      found.push(...await matching(settings, page, options, now));
      if (page.length < size) break;
      after = page.at(-1)!.key;
    }
  }
  const ids = found.slice(0, limit).map((key) => key.at(-1) as string);
  if (found.length <= limit) return { ids };
  return { ids, cursor: toCursor([filter, now, ...found[limit - 1]]) };
}

function indexesFor({ tag, state }: ListOptions): string[][] {
  if (state === "due") return [["due"], ["inbox"]];
  if (state) return [[state]];
  return [tag === undefined ? ["state"] : ["tag", tag]];
}

/** A page of an index, with the prefix taken off its keys. */
async function readIndex({ db, prefix }: Settings, index: KvKey, limit: number, after?: KvKey) {
  const page = await db.list(PURPOSE, [...prefix, ...index], limit, after && [...prefix, ...after]);
  return page.map(({ key, value }) => ({ key: key.slice(prefix.length), value }));
}

/** The keys in a page of an index whose ids are to be listed. */
async function matching(
  settings: Settings,
  page: Listed[],
  { tag, state }: ListOptions,
  now: number,
) {
  let keys = page.filter(({ value }) => state !== "dropped" || isStillKept(value, now))
    .map(({ key }) => key);
  if (keys[0]?.[0] === "inbox") {
    // An id whose record is due as well came up in the first index.
    const isListed = ({ value }: KvEntry) => (Object(value).dueAt ?? Infinity) <= now;
    keys = await where(settings, keys, ["state"], (head) => !isListed(head));
  }
  if (!state || !tag) return keys;
  return await where(settings, keys, ["tag", tag], (entry) => entry.versionstamp !== null);
}

function checked(options: ListOptions): ListOptions {
  if (Object(options) !== options) throw invalidOption("list() takes options, such as { tag }.");
  warnOfUnknownKeys("list()", options, "tag state limit cursor");
  const { tag, state, limit = 1 } = options;
  if (tag !== undefined) checkTag(tag, "list by tag");
  if (state !== undefined && !["due", "failed", "dropped"].includes(state)) {
    throw invalidOption('list() needs "state" to be "due", "failed" or "dropped".');
  }
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    throw invalidOption(`list() needs "limit" to be a whole number from 1 to ${MAX_LIMIT}.`);
  }
  return options;
}

/** Those of `keys` whose id has an entry under `index` that passes `test`. */
async function where(
  { db, prefix }: Settings,
  keys: KvKey[],
  index: KvKey,
  test: (entry: KvEntry) => boolean,
): Promise<KvKey[]> {
  const entries = await db.get(PURPOSE, keys.map((key) => [...prefix, ...index, key.at(-1)!]));
  return keys.filter((_, n) => test(entries[n]));
}

/** A cursor is safe in a URL as it is. */
function toCursor(parts: unknown[]): string {
  const bytes = new TextEncoder().encode(JSON.stringify(parts));
  return btoa(String.fromCharCode(...bytes)).replaceAll("+", "-").replaceAll("/", "_")
    .replaceAll("=", "");
}

/** A cursor comes from outside, so it may lead only into the index that is being listed. */
function positionIn(cursor: string, filter: unknown[], indexes: string[][]): Position {
  try {
    const binary = atob(cursor.replaceAll("-", "+").replaceAll("_", "/"));
    const text = new TextDecoder().decode(Uint8Array.from(binary, (char) => char.charCodeAt(0)));
    const [, now, name, ...rest] = JSON.parse(text);
    const index = indexes.find((each) => each[0] === name)!;
    const id = rest.at(-1);
    const position: Position = [+now, ...index, ...name === "due" ? [+rest[0]] : [], id];
    const isOurs = toCursor([filter, ...position]) === cursor;
    if (isOurs && isName(id) && !isOver(MAX_LIMIT, id)) return position;
  } catch {
    // It is refused below.
  }
  throw invalidOption(
    'list() needs "cursor" to be one that it gave for the same "tag" and "state".',
  );
}

import { isObject } from "../../graph/value_key.ts";

const MAX_LENGTH = 100;
const MAX_ITEMS = 40;
const MAX_DEPTH = 4;

/** A value as it would be typed, on one short line. The same data always gives the same text. */
export function show(value: unknown): string {
  try {
    return clip(spell(value, 0));
  } catch {
    // A getter has refused.
    return "…";
  }
}

/** Arguments as they would be typed. A signal is left out: it is in most calls, and says nothing. */
export function showArguments(args: readonly unknown[]): string {
  const telling = args.filter((arg) => !isSignal(arg));
  while (telling.length > 0 && telling.at(-1) === undefined) telling.pop();
  return clip(telling.map(show).join(", "));
}

/** Text on one line, with nothing in it that a terminal would act on. */
export function oneLine(text: string): string {
  const escape = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replaceAll("\n", "\\n").replace(/[\p{Cc}\u2028\u2029\u202a-\u202e]/gu, escape);
}

function clip(text: string): string {
  return text.length > MAX_LENGTH
    ? `${[...text.slice(0, MAX_LENGTH)].slice(0, -1).join("")}…`
    : text;
}

function isSignal(value: unknown): boolean {
  return isObject(value) && "aborted" in value && "throwIfAborted" in value;
}

function spell(value: unknown, depth: number): string {
  // The start of an idempotency key is enough to tell it from another.
  if (typeof value === "string") {
    return JSON.stringify(value.replace(/(?<=^[\da-f]{6})[\da-f]{26}$/, "…"));
  }
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "function";
  if (!isObject(value)) return String(value);
  if (value instanceof Error) return `${value.name}(${JSON.stringify(value.message)})`;
  if (value instanceof RegExp) return String(value);
  if (depth === MAX_DEPTH) return "…";

  const inner = (item: unknown) => spell(item, depth + 1);
  const list = <T>(items: Iterable<T>, spellOne: (item: T) => string) =>
    [...items].slice(0, MAX_ITEMS).map(spellOne).join(", ");
  if (Array.isArray(value)) return `[${list(value, inner)}]`;
  if (value instanceof Set) return `Set [${list(value, inner)}]`;
  if (value instanceof Map) {
    return `Map {${padded(list(value, ([key, item]) => `${inner(key)} => ${inner(item)}`))}}`;
  }
  if (typeof value.toJSON === "function") return inner(value.toJSON());
  const fields = Object.entries(value)
    .filter(([, field]) => typeof field !== "function" && !isSignal(field));
  const name = (key: string) => /^[\w$]+$/.test(key) ? key : JSON.stringify(key);
  return `{${padded(list(fields, ([key, field]) => `${name(key)}: ${inner(field)}`))}}`;
}

function padded(text: string): string {
  return text && ` ${text} `;
}

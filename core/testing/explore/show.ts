import { isObject, isPlain, sameValue } from "../../graph/mod.ts";

const MAX_LENGTH = 100;
const MAX_ITEMS = 40;
/** How many parts of one large value are listed as changed. */
const MAX_PARTS = 4;
const MAX_DEPTH = 6;

/** A value as it would be typed, on one short line. The same data always gives the same text. */
export function show(value: unknown, length = MAX_LENGTH): string {
  try {
    return clip(format(value, 0), length);
  } catch {
    // One of the value's getters threw.
    return "…";
  }
}

/** Arguments as they would be typed. Abort signals are left out, as most calls have one. */
export function showArguments(args: readonly unknown[], length: number): string {
  const shown = args.filter((arg) => !isSignal(arg));
  while (shown.length > 0 && shown.at(-1) === undefined) shown.pop();
  return clip(shown.map((arg) => show(arg, length)).join(", "), length);
}

/** Text on one line, with nothing in it that a terminal would act on. */
export function oneLine(text: string): string {
  const escape = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replaceAll("\n", "\\n").replace(/[\p{Cc}\u2028\u2029\u202a-\u202e]/gu, escape);
}

/** Shortens the idempotency keys in a text. Six characters are enough to tell them apart. */
export function shortenKeys(text: string): string {
  return text.replace(/(?<="[\da-f]{6})[\da-f]{26}(?=")/g, "…");
}

/** A change as assignments: of the whole value or, if that is too long to read, of its parts. */
export function showChange(key: string, before: unknown, value: unknown): string {
  const parts = [...changedParts(shortenKeys(key), before, value, 0)];
  if (parts.length > MAX_PARTS) return `${shortenKeys(key)} = ${show(value)}`;
  return parts.join(", ") || `${shortenKeys(key)} = an equal value`;
}

function* changedParts(
  path: string,
  before: unknown,
  value: unknown,
  depth: number,
): Generator<string> {
  const text = show(value, MAX_LENGTH + 1);
  const hasParts = (it: unknown): it is Record<string, unknown> =>
    isObject(it) && (Array.isArray(it) || isPlain(it));
  if (text.length <= MAX_LENGTH || depth === MAX_DEPTH || !hasParts(before) || !hasParts(value)) {
    yield `${path} = ${show(value)}`;
    return;
  }
  for (const name of Object.keys({ ...before, ...value })) {
    if (sameValue(before[name], value[name])) continue;
    const part = Array.isArray(value) ? `[${name}]` : accessorOf(name);
    yield* changedParts(path + part, before[name], value[name], depth + 1);
  }
}

function accessorOf(key: string): string {
  return isName(key) ? `.${key}` : `[${show(key)}]`;
}

function clip(text: string, length: number): string {
  // Spreading keeps a surrogate pair from being cut in half.
  return text.length > length ? `${[...text.slice(0, length)].slice(0, -1).join("")}…` : text;
}

function isName(key: string): boolean {
  return /^[\w$]+$/.test(key);
}

function isSignal(value: unknown): boolean {
  return isObject(value) && "aborted" in value && "throwIfAborted" in value;
}

function format(value: unknown, depth: number): string {
  if (typeof value === "string") return shortenKeys(JSON.stringify(value));
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "function";
  if (!isObject(value)) return String(value);
  if (value instanceof Error) return `${value.name}(${JSON.stringify(value.message)})`;
  if (value instanceof RegExp) return String(value);
  if (depth === MAX_DEPTH) return "…";

  const inner = (item: unknown) => format(item, depth + 1);
  const list = <T>(items: Iterable<T>, formatItem: (item: T) => string) =>
    [...items].slice(0, MAX_ITEMS).map(formatItem).join(", ");
  if (Array.isArray(value)) return `[${list(value, inner)}]`;
  if (value instanceof Set) return `Set [${list(value, inner)}]`;
  if (value instanceof Map) {
    return `Map {${padded(list(value, ([key, item]) => `${inner(key)} => ${inner(item)}`))}}`;
  }
  if (typeof value.toJSON === "function") return inner(value.toJSON());
  if (Symbol.toStringTag in value) return String(value[Symbol.toStringTag as never]);
  const fields = Object.entries(value)
    .filter(([, field]) => typeof field !== "function" && !isSignal(field));
  const name = (key: string) => isName(key) ? key : JSON.stringify(key);
  return `{${padded(list(fields, ([key, field]) => `${name(key)}: ${inner(field)}`))}}`;
}

function padded(text: string): string {
  return text && ` ${text} `;
}

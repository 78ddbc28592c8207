/** The most text that is written or read, in bytes of UTF-8. */
export const MAX_BYTES = 2 ** 26;
/** The deepest nesting that is written or read. */
export const MAX_DEPTH = 1000;

/** Why text past {@linkcode MAX_BYTES} is refused. */
export const TOO_LARGE = "it is past the limit of 64 MiB";
/** Why nesting past {@linkcode MAX_DEPTH} is refused. */
export const TOO_DEEP = "it is past the limit of 1,000 levels";

/**
 * Gives back JSON text that is within the limits, and calls `refuse` otherwise. It scans the text
 * because parsing a few megabytes of `[` would already take seconds and gigabytes.
 */
export function withinLimits(text: string, refuse: (reason: string) => never): string {
  // A UTF-16 unit takes three bytes at most, so ordinary texts are never copied to be measured.
  if (text.length * 3 > MAX_BYTES && new Blob([text]).size > MAX_BYTES) refuse(TOO_LARGE);
  // A text with few brackets, such as one long string, cannot be too deep.
  if (text.split(/[[{]/, MAX_DEPTH).length < MAX_DEPTH) return text;
  for (let i = 0, depth = 0, quoted = false; i < text.length; i++) {
    const char = text[i];
    if (char === "\\") i++;
    else if (char === '"') quoted = !quoted;
    else if (quoted) continue;
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > MAX_DEPTH) refuse(TOO_DEEP);
  }
  return text;
}

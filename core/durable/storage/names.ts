/** The length of a {@linkcode randomName}, which has 48 random bits. */
export const NAME_LENGTH = 8;

let serial = 0;

/** A name that nobody else will choose. */
export function randomName(): string {
  return btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(6))));
}

/** The end of a key that is unique, and that sorts after this process's earlier ones. */
export function uniqueKeyEnd(now: number): [time: number, serial: number, name: string] {
  return [now, ++serial, randomName()];
}

/** Whether a value can be part of a key. A lone surrogate would be stored as U+FFFD, and collide. */
export function isName(value: unknown): value is string {
  return typeof value === "string" && value !== "" && !/\p{Surrogate}/u.test(value);
}

/** Whether a text takes more than so many bytes of UTF-8. */
export function isOver(bytes: number, text: string): boolean {
  // A UTF-16 unit takes one to three bytes, so most texts need not be copied to be measured.
  if (text.length > bytes) return true;
  return text.length * 3 > bytes && new TextEncoder().encode(text).length > bytes;
}

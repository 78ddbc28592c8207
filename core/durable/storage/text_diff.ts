/**
 * Finds the stretches that a new text shares with an old one, in linear time. The old text is
 * sampled, and the new one is scanned for those samples with a rolling hash. A hit is then extended
 * both ways, so only the changed bytes are ever hashed one by one.
 *
 * @module
 */

/** The length of a sample. */
const WINDOW = 64;
/** The distance between samples. A shared stretch that is shorter than this may be missed. */
const STRIDE = 512;
const BASE = 0x01000193;
/** The weight of a window's first byte in its hash, once the hash has moved on by one byte. */
const FIRST_WEIGHT = /* @__PURE__ */ power(BASE, WINDOW);

/** `length` bytes that are at `at` in the new text, and at `from` in the old. */
export interface Match {
  at: number;
  from: number;
  length: number;
}

/** The matches, in the order of the new text and without overlaps. */
export function findMatches(old: Uint8Array, text: Uint8Array): Match[] {
  const samples = new Samples(old);
  const matches: Match[] = [];
  // In repetitive text, going back over earlier matches could otherwise take quadratic time.
  let backwardBudget = 4 * text.length;
  let at = commonLength(old, 0, text, 0);
  if (at > 0) matches.push({ at: 0, from: 0, length: at });

  let hash = hashAt(text, at);
  while (at + WINDOW <= text.length) {
    const from = samples.find(hash);
    const ahead = from < 0 ? 0 : commonLength(old, from, text, at);
    if (ahead < WINDOW) {
      hash = Math.imul(hash, BASE) - Math.imul(text[at], FIRST_WEIGHT) + text[at + WINDOW] | 0;
      at++;
      continue;
    }
    const maxBehind = Math.min(from, at, backwardBudget);
    let behind = 0;
    while (behind < maxBehind && old[from - behind - 1] === text[at - behind - 1]) behind++;
    backwardBudget -= behind;
    add(matches, { at: at - behind, from: from - behind, length: behind + ahead });
    at += ahead;
    hash = hashAt(text, at);
  }
  return matches;
}

/** Adds a match in place of whatever part of the earlier ones it covers. */
function add(matches: Match[], match: Match): void {
  while (matches.length > 0 && matches.at(-1)!.at >= match.at) matches.pop();
  const last = matches.at(-1);
  if (last) last.length = Math.min(last.length, match.at - last.at);
  matches.push(match);
}

/** A hash table of the old text's samples. Of samples that collide, the first is kept. */
class Samples {
  readonly #hashes: Int32Array;
  readonly #positions: Int32Array;
  readonly #shift: number;

  constructor(old: Uint8Array) {
    const bits = Math.ceil(Math.log2(old.length / STRIDE + 1)) + 3;
    this.#shift = 32 - bits;
    this.#hashes = new Int32Array(2 ** bits);
    this.#positions = new Int32Array(2 ** bits).fill(-1);
    for (let position = 0; position + WINDOW <= old.length; position += STRIDE) {
      const hash = hashAt(old, position);
      const slot = this.#slotOf(hash);
      if (this.#positions[slot] >= 0) continue;
      this.#hashes[slot] = hash;
      this.#positions[slot] = position;
    }
  }

  /** The position of a sample with that hash, or -1. */
  find(hash: number): number {
    const slot = this.#slotOf(hash);
    return this.#hashes[slot] === hash ? this.#positions[slot] : -1;
  }

  #slotOf(hash: number): number {
    return Math.imul(hash, 0x9e3779b1) >>> this.#shift;
  }
}

function hashAt(bytes: Uint8Array, start: number): number {
  const end = Math.min(start + WINDOW, bytes.length);
  let hash = 0;
  for (let n = start; n < end; n++) hash = Math.imul(hash, BASE) + bytes[n] | 0;
  return hash;
}

/** How many bytes are equal from two positions on. It compares four at a time while it can. */
function commonLength(a: Uint8Array, aStart: number, b: Uint8Array, bStart: number): number {
  const max = Math.min(a.length - aStart, b.length - bStart);
  const aWords = new DataView(a.buffer, a.byteOffset + aStart, max);
  const bWords = new DataView(b.buffer, b.byteOffset + bStart, max);
  let length = 0;
  while (length + 4 <= max && aWords.getInt32(length) === bWords.getInt32(length)) length += 4;
  while (length < max && a[aStart + length] === b[bStart + length]) length++;
  return length;
}

function power(base: number, exponent: number): number {
  let result = 1;
  for (let n = 0; n < exponent; n++) result = Math.imul(result, base);
  return result;
}

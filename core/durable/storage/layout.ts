/**
 * Decides which bytes of a long text a commit has to write.
 *
 * The bytes that one commit writes are a *generation*, which is stored in *parts* of 64 KiB that
 * never change. A text is a list of *pieces*, each a range of some generation. So a commit reuses
 * the pieces that the new text shares with the old, and writes only the rest.
 *
 * @module
 */
import { MAX_PIECES, PART_BYTES, type Piece } from "./format.ts";
import { findMatches, type Match } from "./text_diff.ts";

/** A shorter piece is written again, since it would cost more to keep listing and reading it. */
const MIN_PIECE_BYTES = 256;
/** So many small pieces in a row are written again as one, which keeps a growing list's few. */
const MERGE_COUNT = 8;
/** A piece of this size is not small. */
const LARGE_PIECE_BYTES = PART_BYTES / 2;

/** One stored value: 64 KiB of a generation, or its end. */
export interface Part {
  generation: string;
  index: number;
  size: number;
}

/** A long text, and where its bytes are stored. */
export interface Layout {
  /** The text. A chunk that is the same object as in the last commit need not be compared. */
  chunks: Uint8Array[];
  pieces: Piece[];
  /** The parts that the pieces lie in, by {@linkcode partName}. */
  parts: Map<string, Part>;
}

/** A stretch of the new text. With no `source` it has to be written. */
interface Segment {
  length: number;
  source?: { generation: string; start: number };
}

export function partName(generation: unknown, index: unknown): string {
  return `${generation}/${index}`;
}

/** The indexes of the parts that a piece lies in. */
export function partIndexesOf([, start, length]: Piece): number[] {
  const first = Math.floor(start / PART_BYTES);
  const last = Math.floor((start + length - 1) / PART_BYTES);
  return Array.from({ length: last - first + 1 }, (_, n) => first + n);
}

/** Lays out a text, and gives the bytes of the new `generation`. */
export function planLayout(
  old: Layout | undefined,
  chunks: Uint8Array[],
  generation: string,
): { layout: Layout; added: Uint8Array } {
  if (old) {
    const segments = segmentsOf(old, chunks);
    mergeSmallPieces(segments);
    const plan = layOut(segments, chunks, generation, old);
    if (!isWasteful(plan.layout)) return plan;
  }
  return layOut([{ length: totalLength(chunks) }], chunks, generation, undefined);
}

/** Chunks are compared in pairs if there are as many as before, and otherwise as one text. */
function matchesOf(old: Uint8Array[], chunks: Uint8Array[]): Match[] {
  if (old.length !== chunks.length) return findMatches(joined(old), joined(chunks));
  const matches: Match[] = [];
  let oldStart = 0;
  let start = 0;
  for (const [n, chunk] of chunks.entries()) {
    const found = chunk === old[n]
      ? [{ at: 0, from: 0, length: chunk.length }]
      : findMatches(old[n], chunk);
    for (const { at, from, length } of found) {
      matches.push({ at: start + at, from: oldStart + from, length });
    }
    oldStart += old[n].length;
    start += chunk.length;
  }
  return matches;
}

function segmentsOf(old: Layout, chunks: Uint8Array[]): Segment[] {
  const segments: Segment[] = [];
  let covered = 0;
  for (const match of matchesOf(old.chunks, chunks)) {
    if (match.at > covered) segments.push({ length: match.at - covered });
    covered = match.at + match.length;
    let pieceAt = 0;
    for (const [generation, start, pieceLength] of old.pieces) {
      const from = Math.max(match.from, pieceAt);
      const length = Math.min(match.from + match.length, pieceAt + pieceLength) - from;
      const source = { generation, start: start + from - pieceAt };
      if (length > 0) segments.push(length < MIN_PIECE_BYTES ? { length } : { length, source });
      pieceAt += pieceLength;
    }
  }
  const rest = totalLength(chunks) - covered;
  if (rest > 0) segments.push({ length: rest });
  return segments;
}

/** A merge at least triples each piece in it, so a byte is written again only a few times. */
function mergeSmallPieces(segments: Segment[]): void {
  const reused = segments.filter(({ source }) => source);
  for (let first = 0; first + MERGE_COUNT <= reused.length; first++) {
    const row = reused.slice(first, first + MERGE_COUNT);
    const largest = Math.max(...row.map(({ length }) => length));
    if (largest >= LARGE_PIECE_BYTES || 3 * largest > totalLength(row)) continue;
    for (const segment of row) segment.source = undefined;
    first += MERGE_COUNT - 1;
  }
}

function layOut(segments: Segment[], chunks: Uint8Array[], generation: string, old?: Layout) {
  const added = new Uint8Array(totalLength(segments.filter(({ source }) => !source)));
  const pieces: Piece[] = [];
  let at = 0;
  let addedLength = 0;
  for (const { length, source } of segments) {
    if (source) append(pieces, [source.generation, source.start, length]);
    else {
      append(pieces, [generation, addedLength, length]);
      copyRange(chunks, at, added.subarray(addedLength, addedLength + length));
      addedLength += length;
    }
    at += length;
  }

  const parts = new Map<string, Part>();
  for (const piece of pieces) {
    for (const index of partIndexesOf(piece)) {
      const name = partName(piece[0], index);
      const size = Math.min(added.length - index * PART_BYTES, PART_BYTES);
      parts.set(name, old?.parts.get(name) ?? { generation, index, size });
    }
  }
  return { layout: { chunks, pieces, parts }, added };
}

function append(pieces: Piece[], piece: Piece): void {
  const [generation, start, length] = piece;
  const last = pieces.at(-1);
  if (last?.[0] === generation && last[1] + last[2] === start) last[2] += length;
  else pieces.push(piece);
}

/** Whether a text is so scattered, or keeps so many dead bytes alive, that it is written whole. */
function isWasteful({ chunks, pieces, parts }: Layout): boolean {
  let storedBytes = 0;
  for (const { size } of parts.values()) storedBytes += size;
  return pieces.length > MAX_PIECES || storedBytes > 2 * totalLength(chunks) + PART_BYTES;
}

/** Fills `target` with the text from `start` on. */
function copyRange(chunks: Uint8Array[], start: number, target: Uint8Array): void {
  let chunkStart = 0;
  for (const chunk of chunks) {
    const from = Math.max(start - chunkStart, 0);
    const to = Math.min(start + target.length - chunkStart, chunk.length);
    if (to > from) target.set(chunk.subarray(from, to), chunkStart + from - start);
    chunkStart += chunk.length;
  }
}

function joined(chunks: Uint8Array[]): Uint8Array {
  if (chunks.length === 1) return chunks[0];
  const bytes = new Uint8Array(totalLength(chunks));
  copyRange(chunks, 0, bytes);
  return bytes;
}

export function totalLength(items: { length: number }[]): number {
  return items.reduce((total, { length }) => total + length, 0);
}

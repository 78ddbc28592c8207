import { damaged, type Head, PART_BYTES, type Piece } from "./format.ts";
import type { KvEntry } from "./kv_store.ts";
import { type Layout, type Part, partIndexesOf, partName } from "./layout.ts";
import type { RecordKeys } from "./record_keys.ts";

/** A head with its text, put together. */
export interface StoredRecord {
  head: Head;
  text: string;
  /** Only for a text in parts, which a commit may build on. */
  layout?: Layout;
}

/** The record in `entry`, or a later one if that is replaced while its parts are being read. */
export async function readRecord(
  keys: RecordKeys,
  entry: KvEntry,
): Promise<StoredRecord | undefined> {
  const { clock, waitMs } = keys.settings;
  const deadline = clock.now() + waitMs;
  // Parts never change, so another try reads only those that are new.
  const contents = new Map<string, Uint8Array>();
  for (;;) {
    const head = keys.headIn(entry);
    if (!head) return;
    if (!head.parts && !head.pieces) return { head, text: head.text! };
    const record = await readParts(keys, head, contents);
    if (record) return record;

    const [later] = await keys.get(keys.stateKey);
    if (later.versionstamp === entry.versionstamp) throw damaged(keys.name, "a part is missing");
    if (clock.now() > deadline) throw keys.busy();
    entry = later;
  }
}

/** The parts that a head leads to, by name. */
export function partsOfHead(head: Head | undefined): Map<string, Omit<Part, "size">> {
  const parts = new Map<string, Omit<Part, "size">>();
  for (const piece of head ? piecesOf(head) : []) {
    const [generation] = piece;
    for (const index of partIndexesOf(piece)) {
      parts.set(partName(generation, index), { generation, index });
    }
  }
  return parts;
}

/** A text that was written whole is one piece, of at most this length. */
function piecesOf({ parts, pieces = [] }: Head): Piece[] {
  return parts ? [[parts.generation, 0, parts.count * PART_BYTES]] : pieces;
}

/** Returns nothing if a part is missing or too short. */
async function readParts(
  keys: RecordKeys,
  head: Head,
  contents: Map<string, Uint8Array>,
): Promise<StoredRecord | undefined> {
  const wanted = [...partsOfHead(head)];
  const unread = wanted.filter(([name]) => !contents.has(name));
  const entries = await keys.get(...unread.map(([, part]) => keys.partKey(part)));
  for (const [n, { value }] of entries.entries()) {
    if (ArrayBuffer.isView(value)) contents.set(unread[n][0], value as Uint8Array);
  }
  if (wanted.some(([name]) => !contents.has(name))) return;

  const bytes = join(piecesOf(head), contents);
  const text = new TextDecoder().decode(bytes);
  const parts = new Map(
    wanted.map(([name, part]) => [name, { ...part, size: contents.get(name)!.length }]),
  );
  if (head.parts) {
    // A piece can point into a generation only if all its parts but the last are full.
    const isRegular = [...parts.values()].slice(0, -1).every(({ size }) => size === PART_BYTES);
    const pieces: Piece[] = [[head.parts.generation, 0, bytes.length]];
    return isRegular ? { head, text, layout: { chunks: [bytes], pieces, parts } } : { head, text };
  }
  const pieces = head.pieces!;
  if (bytes.length === lengthOf(pieces)) {
    return { head, text, layout: { chunks: [bytes], pieces, parts } };
  }
}

function lengthOf(pieces: Piece[]): number {
  return pieces.reduce((total, [, , length]) => total + length, 0);
}

/** As much of the pieces as the parts have. */
function join(pieces: Piece[], contents: Map<string, Uint8Array>): Uint8Array {
  const bytes = new Uint8Array(lengthOf(pieces));
  let at = 0;
  for (const piece of pieces) {
    const [generation, start, length] = piece;
    for (const index of partIndexesOf(piece)) {
      const offset = start - index * PART_BYTES;
      const part = contents.get(partName(generation, index))!;
      const range = part.subarray(Math.max(offset, 0), offset + length);
      bytes.set(range, at);
      at += range.length;
    }
  }
  return bytes.subarray(0, at);
}

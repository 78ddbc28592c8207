import {
  type Access,
  type FactSetup,
  idOf,
  sameValue,
  UNSET,
  type Write,
} from "../../core/graph/mod.ts";
import { type Row, Table } from "../../core/collection/mod.ts";
import type { WorkerLink } from "./call_queue.ts";
import { MessageEncoder } from "./message_encoder.ts";
import type { RowValue } from "./protocol.ts";

/** A mirror's copy of a collection. Every change to it, an undo too, goes to the worker by entry. */
export class MirrorTable extends Table {
  readonly #link: WorkerLink;
  /** By id, the message that holds the last write. The worker sends each such entry back. */
  readonly #pending = new Map<unknown, number>();
  /** The same for a write of the whole. */
  #wholePending = 0;
  readonly #claims = new Map<unknown, RowValue>();
  /** The highest rank so far. A row that comes with a lower one is being put back. */
  #highest = 0;
  #isLocalOnly = false;

  constructor(site: FactSetup, link: WorkerLink) {
    // The schema is the worker's to check.
    super(site, (value) => void new MessageEncoder().encode(value, "fact", site.key));
    this.#link = link;
  }

  /** Takes in an entry from the worker, unless that has yet to see a write to it. */
  show(encoded: RowValue): void {
    const [item, place] = encoded;
    if (this.#isPending(idOf(item))) return;
    this.#pending.delete(idOf(item));
    const row = this.row(item);
    const value = encoded.length > 2 ? encoded[2] : UNSET;
    // An echo of this side's write is a copy: it must not wake readers, nor make the write final.
    const isEcho = sameValue(row.stored, value);
    if (!isEcho) row.top = undefined;
    this.#withoutSending(() => row.assign(isEcho ? row.stored : value, place || undefined));
  }

  /** Takes in what snapshots hold in place of an entry or, with no `encoded`, that they hold the entry. */
  claim(item: unknown, encoded: RowValue | undefined): void {
    if (encoded) this.#claims.set(idOf(item), encoded);
    else this.#claims.delete(idOf(item));
  }

  /** The entries without the claims of runs in flight. */
  snapshot(): Map<unknown, unknown> {
    const rows = new Map<unknown, RowValue>();
    for (const { id, item, place, stored } of this.members()) rows.set(id, [item, place, stored]);
    for (const [id, encoded] of this.#claims) if (!this.#isPending(id)) rows.set(id, encoded);
    const present = [...rows.values()].filter((encoded) => encoded.length > 2);
    return new Map(present.sort((a, b) => a[1] - b[1]).map(([item, , value]) => [item, value]));
  }

  override writeEntry(key: unknown, value: unknown, access?: Access): boolean {
    this.#link.checkOpen();
    const row = this.find(key);
    const changesNothing = Object.is(row ? row.stored : UNSET, value);
    const wasPresent = super.writeEntry(key, value, access);
    // The worker's entry may have moved on.
    if (changesNothing) this.#send(key, 0, value);
    return wasPresent;
  }

  /** It goes as one write, so that the worker takes all of it or none, and drops keys not seen here. */
  override split(value: unknown, write: Write): void {
    const link = this.#link;
    link.checkOpen();
    this.#withoutSending(() => super.split(value, write));
    this.#wholePending = link.queue.next;
    this.#pending.clear();
    link.send(["write", this.key, link.queue.encoder.encodeLossy(this.stored)]);
  }

  override changed(row: Row, before: unknown, placeBefore: number): void {
    const { item, place, stored } = row;
    const isPutBack = place <= this.#highest && before === UNSET;
    this.#highest = Math.max(this.#highest, place);
    super.changed(row, before, placeBefore);
    if (this.#isLocalOnly) return;
    const hasMoved = place !== placeBefore && before !== UNSET && stored !== UNSET;
    if (hasMoved) this.#send(item, 0, UNSET);
    this.#send(item, isPutBack || hasMoved ? place : 0, stored);
  }

  #isPending(id: unknown): boolean {
    return Math.max(this.#pending.get(id) ?? 0, this.#wholePending) > this.#link.queue.answers;
  }

  #send(item: unknown, place: number, value: unknown): void {
    const { queue } = this.#link;
    const encoded: RowValue = value === UNSET ? [item, place] : [item, place, value];
    this.#pending.set(idOf(item), queue.next);
    this.#link.send(["row", this.key, queue.encoder.encodeLossy(encoded)]);
  }

  #withoutSending(fn: () => void): void {
    this.#isLocalOnly = true;
    try {
      fn();
    } finally {
      this.#isLocalOnly = false;
    }
  }
}

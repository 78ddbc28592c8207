import {
  type Access,
  idOf,
  sameValue,
  type Site,
  UNSET,
  type Write,
} from "../../core/graph/mod.ts";
import { type Row, Table } from "../../core/collection/mod.ts";
import type { Sender } from "./outbox.ts";
import { Parcel } from "./parcel.ts";
import type { RowCell } from "./protocol.ts";

/** A mirror's copy of a collection. Every change to it, an undo too, goes to the worker by entry. */
export class MirrorTable extends Table {
  readonly #sender: Sender;
  /** By id, the message that holds the last write. The worker sends each such entry back. */
  readonly #pending = new Map<unknown, number>();
  /** The same for a write of the whole. */
  #wholePending = 0;
  readonly #claims = new Map<unknown, RowCell>();
  /** The highest rank so far. A row that comes with a lower one is being put back. */
  #highest = 0;
  #isQuiet = false;

  constructor(site: Site, sender: Sender) {
    // The schema is the worker's to check.
    super(site, (value) => void new Parcel().pack(value, "fact", site.key));
    this.#sender = sender;
  }

  /** Takes in an entry from the worker, unless that has yet to see a write to it. */
  show(cell: RowCell): void {
    const [item, place] = cell;
    if (this.#isPending(idOf(item))) return;
    this.#pending.delete(idOf(item));
    const row = this.row(item);
    const value = cell.length > 2 ? cell[2] : UNSET;
    // An echo of this side's write is a copy: it must not wake readers, nor make the write final.
    const isEcho = sameValue(row.stored, value);
    if (!isEcho) row.top = undefined;
    this.#quietly(() => row.assign(isEcho ? row.stored : value, place || undefined));
  }

  /** Takes in what snapshots hold in place of an entry or, with no `cell`, that they hold the entry. */
  claim(item: unknown, cell: RowCell | undefined): void {
    if (cell) this.#claims.set(idOf(item), cell);
    else this.#claims.delete(idOf(item));
  }

  /** The entries without the claims of runs in flight. */
  snapshot(): Map<unknown, unknown> {
    const cells = new Map<unknown, RowCell>();
    for (const { id, item, place, stored } of this.members()) cells.set(id, [item, place, stored]);
    for (const [id, cell] of this.#claims) if (!this.#isPending(id)) cells.set(id, cell);
    const present = [...cells.values()].filter((cell) => cell.length > 2);
    return new Map(present.sort((a, b) => a[1] - b[1]).map(([item, , value]) => [item, value]));
  }

  override writeEntry(key: unknown, value: unknown, access?: Access): boolean {
    this.#sender.checkOpen();
    const row = this.find(key);
    const changesNothing = Object.is(row ? row.stored : UNSET, value);
    const wasPresent = super.writeEntry(key, value, access);
    // The worker's entry may have moved on.
    if (changesNothing) this.#send(key, 0, value);
    return wasPresent;
  }

  /** It goes as one write, so that the worker takes all of it or none, and drops keys not seen here. */
  override split(value: unknown, write: Write): void {
    const sender = this.#sender;
    sender.checkOpen();
    this.#quietly(() => super.split(value, write));
    this.#wholePending = sender.outbox.next;
    this.#pending.clear();
    sender.send(["write", this.key, sender.outbox.parcel.describe(this.stored)]);
  }

  override changed(row: Row, before: unknown, placeBefore: number): void {
    const { item, place, stored } = row;
    const isPutBack = place <= this.#highest && before === UNSET;
    this.#highest = Math.max(this.#highest, place);
    super.changed(row, before, placeBefore);
    if (this.#isQuiet) return;
    const hasMoved = place !== placeBefore && before !== UNSET && stored !== UNSET;
    if (hasMoved) this.#send(item, 0, UNSET);
    this.#send(item, isPutBack || hasMoved ? place : 0, stored);
  }

  #isPending(id: unknown): boolean {
    return Math.max(this.#pending.get(id) ?? 0, this.#wholePending) > this.#sender.outbox.answers;
  }

  #send(item: unknown, place: number, value: unknown): void {
    const { outbox } = this.#sender;
    const cell: RowCell = value === UNSET ? [item, place] : [item, place, value];
    this.#pending.set(idOf(item), outbox.next);
    this.#sender.send(["row", this.key, outbox.parcel.describe(cell)]);
  }

  #quietly(fn: () => void): void {
    this.#isQuiet = true;
    try {
      fn();
    } finally {
      this.#isQuiet = false;
    }
  }
}

import {
  change,
  Fact,
  hashOfId,
  invalidate,
  type Member,
  type Node,
  release,
  UNSET,
  valueKey,
} from "../graph/mod.ts";
import type { Rows } from "./rows.ts";

/** In a row's node, an entry whose value is `undefined`, which has to differ from no entry. */
const PRESENT = /* @__PURE__ */ Symbol("undefined");

/**
 * The fact of one key. It is `UNSET` while the key is absent, and then lives only for as long as
 * someone follows it, holds it or may undo a write to it.
 */
export class Row extends Fact implements Member {
  override readonly parent: Rows;
  readonly id: unknown;
  readonly item: unknown;
  readonly hash: number;
  /** Rises with each key that is added. It is 0 until this one is, and outlasts a deletion. */
  override place = 0;
  override isLoad = false;
  /** Its index in the table's `Order`. */
  slot = 0;
  #holds = 0;

  constructor(table: Rows, id: unknown, item: unknown) {
    super(table.key, table.index, table.rowFits, table.rowCheck, table.taps);
    this.parent = table;
    this.id = id;
    this.item = item;
    this.hash = hashOfId(id);
    this.node.wake = onUnfollowed;
  }

  override get key(): string {
    return `${this.node.name}[${valueKey(this.item)}]`;
  }

  get isPresent(): boolean {
    return this.stored !== UNSET;
  }

  get isForgotten(): boolean {
    return this.node.run !== undefined;
  }

  override assign(value: unknown, place: number = this.parent.placeFor(this)): void {
    const { stored: before, place: placeBefore } = this;
    const hasChanged = !Object.is(before, value);
    if (!hasChanged && (value === UNSET || place === placeBefore)) return this.release();
    if (this.isForgotten) return this.parent.row(this.item).assign(value, place);
    this.stored = value;
    this.place = place;
    if (hasChanged) {
      change(this.node, value === UNSET ? undefined : value === undefined ? PRESENT : value);
      this.watcher?.notify();
    }
    this.parent.changed(this, before, placeBefore);
    if (this.taps.length !== 0) this.tap(before);
    this.release();
  }

  /** A journal may still have a row that was forgotten, when its key has another. */
  override tap(before: unknown): void {
    const successor = this.isForgotten && this.parent.find(this.item);
    if (successor) successor.tap(successor.stored);
    else super.tap(before);
  }

  override hold(): () => void {
    let isHeld = true;
    this.pin();
    return () => {
      if (isHeld) this.unpin();
      isHeld = false;
    };
  }

  pin(): void {
    this.#holds++;
  }

  unpin(): void {
    this.#holds--;
    this.release();
  }

  override release(): void {
    const { node, parent } = this;
    if (this.isPresent || node.subs || this.top || this.watcher || this.#holds || node.run) return;
    parent.forget(this);
    // An unsubscribed component may still hold this node, to compare its value later. The node
    // will get no more writes, so from now on it reads the key's current row from the table.
    node.run = askTable;
    invalidate(node);
    // A snapshot store may have kept the key in case its deletion was undone.
    if (this.place !== 0 && this.taps.length !== 0) this.tap(UNSET);
  }
}

function askTable(this: Node): unknown {
  const { parent, item } = this.owner as Row;
  return parent.peekRow(item);
}

function onUnfollowed(this: Node): void {
  if (this.run) release(this);
  else (this.owner as Row).release();
}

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

/** A row's node holds this for an entry whose value is `undefined`, to tell that from no entry. */
const PRESENT = /* @__PURE__ */ Symbol("undefined");

/**
 * The fact for one key of a table. While the key is absent the value is `UNSET`, and the table
 * keeps the row only while something subscribes to it, holds it or may undo a write to it. After
 * that the row is *forgotten*, and the key gets a new row when it is next used.
 */
export class Row extends Fact implements Member {
  override readonly parent: Rows;
  readonly id: unknown;
  readonly item: unknown;
  readonly hash: number;
  /**
   * The sort position: higher for keys added later. It is 0 until this key is added, and survives a
   * deletion.
   */
  override place = 0;
  override isLoad = false;
  /** The row's index in the table's `Order`. */
  slot = 0;
  #holds = 0;

  constructor(table: Rows, id: unknown, item: unknown) {
    super(table.key, table.index, table.rowFits, table.rowCheck, table.taps);
    this.parent = table;
    this.id = id;
    this.item = item;
    this.hash = hashOfId(id);
    this.node.wake = onLastSubscriberGone;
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
      const nodeValue = value === undefined ? PRESENT : value;
      change(this.node, value === UNSET ? undefined : nodeValue);
      this.watcher?.notify();
    }
    this.parent.changed(this, before, placeBefore);
    if (this.taps.length !== 0) this.tap(before);
    this.release();
  }

  /**
   * A journal may still refer to a forgotten row. The taps then get the key's new row, if there is
   * one.
   */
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
    const isInUse = this.isPresent || node.subs || this.top || this.watcher || this.#holds;
    if (isInUse || this.isForgotten) return;
    parent.forget(this);
    // An unsubscribed component may still hold this node, to compare its value later. The node
    // will get no more writes, so from now on it reads the key's current row from the table.
    node.run = readCurrentRow;
    invalidate(node);
    // A snapshot store may have kept the key in case its deletion was undone.
    if (this.place !== 0 && this.taps.length !== 0) this.tap(UNSET);
  }
}

function readCurrentRow(this: Node): unknown {
  const { parent, item } = this.owner as Row;
  return parent.peekRow(item);
}

function onLastSubscriberGone(this: Node): void {
  if (this.run) release(this);
  else (this.owner as Row).release();
}

import { Fact, type Write } from "../graph/mod.ts";
import type { Steppable } from "./client.ts";
import type { Trigger } from "./presence.ts";
import type { Table } from "./table.ts";

/**
 * One entry of a query or one call of a mutation. It is a fact of its own, so that its writes are
 * undone with an event that throws, are dropped in a cancelled run, and reach storage one by one.
 */
export abstract class Row extends Fact implements Steppable {
  override readonly parent: Table;
  /** The `valueKey` of `item`. */
  readonly id: string;
  /** An entry's argument, or a call's id. */
  readonly item: unknown;

  constructor(table: Table, id: string, item: unknown) {
    super(table.key, table.index, table.rowFits, table.rowCheck, table.taps);
    this.parent = table;
    this.id = id;
    this.item = item;
  }

  abstract step(): void;
  /** Takes in a change of the store's state, the focus or the network. */
  abstract refresh(trigger?: Trigger): void;
  /** Takes in a stored value by `write`, or leaves it. A snapshot's may be from another machine. */
  abstract restore(value: unknown, write: Write, isSnapshot?: boolean): void;
  /** Drops what it stores. */
  abstract remove(): void;
  /** Ends all that it does, for good. What it stores stays. */
  abstract close(reason: Error): void;
  /** Takes in a change of its stored value, which may be an undo. */
  protected abstract changed(): void;

  override get key(): string {
    return `${this.node.name}[${this.id}]`;
  }

  override assign(value: unknown): void {
    if (value === this.stored) return;
    this.parent.noteChange();
    super.assign(value);
    this.changed();
  }

  schedule(): void {
    this.parent.client.schedule(this);
  }
}

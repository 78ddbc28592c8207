import { type Access, Fact, type Write, write } from "../graph/mod.ts";
import type { Steppable } from "./client.ts";
import type { Trigger } from "./presence.ts";
import type { Table } from "./table.ts";

/**
 * One entry of a query or one call of a mutation. It is a fact of its own, so that its writes are
 * undone with an event that throws, are dropped in a cancelled run, and reach storage one by one.
 */
export abstract class Row extends Fact implements Steppable {
  declare readonly parent: Table;
  /** The `valueKey` of `item`. */
  declare readonly id: string;
  /** An entry's argument, or a call's id. */
  declare readonly item: unknown;
  /** The round of the row's next task. See `loops.ts`. */
  round = 0;
  isScheduled = false;

  constructor(table: Table, id: string, item: unknown) {
    const { rowFits } = table.definition;
    super(table.key, table.index, rowFits, table.runtime.checkFor(rowFits), table.taps);
    this.parent = table;
    this.id = id;
    this.item = item;
  }

  abstract step(): void;
  /** Takes in a change of the store's state, the focus or the network. */
  abstract refresh(trigger?: Trigger): void;
  /** Takes in a value that the store starts with, by `write`, unless the row knows better. */
  abstract restore(value: unknown, write: Write): void;
  /** Drops what the row stores. */
  abstract remove(): void;
  /** Ends all that the row does, for good. What it stores stays. */
  abstract close(reason: Error): void;
  /** Takes in a change of the stored value, which may be an undo. */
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

/** Writes a row in the user's name. A cancelled run's `access` drops the write. */
export function writeRow(row: Row, value: unknown, access: Access | undefined): void {
  if (access) access.tryWrite(row, value);
  else write(row, value);
}

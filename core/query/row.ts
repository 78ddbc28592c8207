import { SetpointError } from "../error.ts";
import { Fact, LOOP_LIMIT, type Write } from "../graph/mod.ts";
import type { Outcome } from "../task/mod.ts";
import { after, type Cancel } from "../timer.ts";
import type { Steppable } from "./client.ts";
import type { Trigger } from "./presence.ts";
import type { Table } from "./table.ts";

/** How long each task of a loop waits, once the loop has been reported. */
const LOOP_DELAY_MS = 1000;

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
  isScheduled = false;
  /** The round of its next task. See `Client.round`. */
  #round = 0;

  constructor(table: Table, id: string, item: unknown) {
    super(table.key, table.index, table.rowFits, table.rowCheck, table.taps);
    this.parent = table;
    this.id = id;
    this.item = item;
  }

  abstract step(): void;
  /** Takes in a change of the store's state, the focus or the network. */
  abstract refresh(trigger?: Trigger): void;
  /** Takes in a value that the store starts with, by `write`, unless the row knows better. */
  abstract restore(value: unknown, write: Write): void;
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

  /** Notes that what is happening now is the cause of the row's next task. */
  protected noteRound(): void {
    this.#round = this.parent.client.round;
  }

  /** Starts a task. Past the limit of rounds it is part of a loop, which is reported and slowed. */
  protected run(
    payload: object,
    onEnd: (outcome: Outcome) => void,
    takesError: () => boolean,
    onRetry?: () => void,
  ): Cancel {
    const table = this.parent;
    const round = this.#round;
    this.#round = 0;
    const end = (outcome: Outcome) => {
      // The end of the store or of the module is no outcome: what is stored has to stay.
      if (table.isOpen) table.client.endRound(round, () => onEnd(outcome));
    };
    const start = () => table.runner(payload, end, takesError, onRetry);
    if (round < LOOP_LIMIT) return start();
    if (round === LOOP_LIMIT) {
      const message = `${round} requests in a row each led to the next, and are now slowed. ` +
        "Make the listener or callback that asks again end the loop.";
      table.report(new SetpointError("RUNAWAY_LOOP", message));
    }
    let cancel = after(table.client.runtime.clock, LOOP_DELAY_MS, () => {
      cancel = start();
    });
    return () => cancel();
  }
}

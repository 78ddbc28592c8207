import {
  type Access,
  batchAsApp,
  change,
  checkWrite,
  computed,
  Fact,
  type Node,
  peek,
  type RowRecorder,
  source,
  UNSET,
  valueKey,
  type Write,
  writeUnchecked,
} from "../graph/mod.ts";
import type { Instance, Runtime } from "../store/mod.ts";
import type { TaskRunner } from "../task/mod.ts";
import { adopt } from "./adopt.ts";
import { argumentOf } from "./argument.ts";
import type { Backend } from "./backend.ts";
import { type Client, clientOf } from "./client.ts";
import type { Definition, Settings } from "./define.ts";
import type { Row } from "./row.ts";

/**
 * One query or mutation in one store. It is a fact whose stored value is a Map of its rows. What is
 * restored is merged in, since a server's snapshot knows nothing of what the page has since done.
 */
export abstract class Table<R extends Row = Row> extends Fact implements Backend {
  override readonly isOutsideHistory = true;
  override readonly anyRowChanged: Node<number> = source(this.key, 0, this);
  override readonly whole: Node = computed(this.key, () => {
    peek(this.anyRowChanged);
    return new Map(this.stored);
  }, this);
  /** The rows, by id. */
  readonly byId: Map<string, R> = new Map();
  /** The stamp of the last reset. Calls that were sent before it change nothing here. */
  resetAt = 0;
  declare readonly kind: Definition["kind"];
  declare readonly runtime: Runtime;
  declare readonly client: Client;
  /** The module that lists the definition, if one does. */
  declare readonly instance: Instance | undefined;
  declare readonly runner: TaskRunner;
  declare definition: Definition;
  /** The definition's options over the store's defaults. */
  declare options: Settings;
  /** Hears of `reset()` on the view, so that storage can drop the rows that this store never saw. */
  declare onReset?: () => void;
  #map: Map<unknown, unknown> | undefined;

  constructor(
    definition: Definition,
    key: string,
    index: number,
    runtime: Runtime,
    instance?: Instance,
  ) {
    super(key, index, definition.check, runtime.checkFor(definition.check), runtime.taps);
    this.kind = definition.kind;
    this.runtime = runtime;
    this.client = clientOf(runtime) as Client;
    this.instance = instance;
    adopt(this, definition);
    this.runner = this.createRunner();
    this.client.tables.add(this);
    change(this.node, this.bind());
  }

  abstract override bind(access?: Access): object;
  /** Drops every row. */
  abstract clear(): void;
  /** Makes the runner of the table's tasks, as a rule through `runnerFor`. */
  protected abstract createRunner(): TaskRunner;

  // @ts-expect-error: `Fact` only declares the field, so that this can take its place.
  override get stored(): ReadonlyMap<unknown, unknown> {
    this.#map ??= this.#collect((row) => row.stored);
    return this.#map;
  }

  override set stored(_: unknown) {}

  /** Whether the store is not destroyed, and the module not unregistered. */
  get isOpen(): boolean {
    return this.client.tables.has(this) && !this.runtime.isDestroyed;
  }

  /** Whether the table's requests need not wait for the network. */
  get isOnline(): boolean {
    return this.client.presence.isOnline || this.options.network === "always";
  }

  /** Whether a load or a call may start now. */
  get canRun(): boolean {
    return this.isOnline && this.runtime.isActive;
  }

  /** All rows, those that store nothing too. */
  rows(): R[] {
    return [...this.byId.values()];
  }

  /** The row of an argument or of a call's id, if there is one. */
  find(item: unknown): R | undefined {
    return this.byId.get(valueKey(argumentOf(this.key, item)));
  }

  /** The row of an argument or of a call's id, which is made if need be. */
  row(given: unknown): R {
    const item = argumentOf(this.key, given);
    const id = valueKey(item);
    let row = this.byId.get(id);
    if (!row) {
      row = new this.definition.Row(this as never, id, item) as R;
      this.byId.set(id, row);
    }
    return row;
  }

  /** Takes in the rows that the store starts with. `restore.ts` has what comes later. */
  override split(rows: unknown, write: Write): void {
    if (rows === UNSET) return;
    for (const [item, value] of rows as Map<unknown, unknown>) {
      this.row(item).restore(value, write);
    }
  }

  override assign(rows: unknown): void {
    this.split(rows, writeUnchecked);
  }

  /** The stored value with what `valueOf` gives for each row that has an open write. */
  override settled(_hidden: unknown, valueOf: (row: Fact) => unknown): unknown {
    return this.rows().some((row) => row.top) ? this.#collect(valueOf) : this.stored;
  }

  /** A table has no past: an effect's `prev` has it as it is now. */
  override rowRecorder(): RowRecorder {
    const record = { key: this.key, value: this.node.value };
    return { record, note() {}, update: () => false, restore: () => true };
  }

  /** Takes in that a row's stored value changes. */
  noteChange(): void {
    this.#map = undefined;
    change(this.anyRowChanged, this.anyRowChanged.value + 1);
  }

  reset(): void {
    changeTable(this, () => {
      this.clear();
      this.onReset?.();
    });
  }

  /** Reports an error from outside a task. One that `isTaken` by a caller stays off the console. */
  readonly report = (error: unknown, isTaken?: boolean): void => {
    this.runtime.errors.reportThrown("resolver", this.key, error, isTaken, this.kind);
  };

  #collect(valueOf: (row: R) => unknown): Map<unknown, unknown> {
    const pairs = this.rows().map((row) => [row.item, valueOf(row)] as const);
    return new Map(pairs.filter(([, value]) => value !== UNSET));
  }
}

/** Runs `fn` as a write to a table, which a derivation may not make. */
export function changeTable(table: Table, fn: () => void): void {
  checkWrite(table, []);
  batchAsApp(fn);
}

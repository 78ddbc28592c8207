import { hasRows, type Row, type Rows } from "../../core/collection/mod.ts";
import {
  deepestHidden,
  type Entry,
  type Fact,
  idOf,
  invalidFact,
  UNSET,
} from "../../core/graph/mod.ts";
import type { SetpointError } from "../../core/error.ts";
import { type Runtime, throwUnknown } from "../../core/store/mod.ts";
import type { MessageEncoder } from "./message_encoder.ts";
import { addChange, type Changes, type RowValue } from "./protocol.ts";

/**
 * Sends one mirror the entries of collections that have changed. It keeps no copy of what the mirror
 * shows: an entry that the mirror writes is always sent back, with its rank.
 */
export class RowPublisher {
  readonly #runtime: Runtime;
  /** The keys to send, by id. */
  readonly #touched = new Map<Rows, Map<unknown, unknown>>();
  /** The rows whose writes may yet become claims, each with the claim that the mirror knows of. */
  readonly #open = new Map<Row, Entry | undefined>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  touchRow(row: Fact): void {
    this.#touch(row.parent as Rows, (row as Row).item);
  }

  /** Has every entry sent, and the keys of what the mirror has `written` in their place. */
  touchAll(table: Rows, written?: unknown): void {
    for (const row of table.rows()) this.touchRow(row);
    if (!(written instanceof Map)) return;
    for (const item of written.keys()) this.#touch(table, item);
  }

  /** Carries out the mirror's write of one entry. */
  write(key: string, encoded: RowValue): void {
    const table = this.#runtime.facts.get(key);
    if (!hasRows(table)) throwUnknown("collection", key);
    const [item, place, value] = encoded;
    this.#touch(table, item);
    if (encoded.length < 3) {
      table.writeEntry(item, UNSET);
      return;
    }
    const problem = table.fits([[item, value]]);
    if (problem !== undefined) throw invalidFact(key, problem);
    const wasPresent = table.writeEntry(item, value);
    if (!wasPresent && place > 0) table.row(item).assign(value, place);
  }

  collect(changes: Changes, encoder: MessageEncoder): void {
    const isCurrent = (table: Fact) => this.#runtime.facts.get(table.key) === table;
    for (const [table, items] of this.#touched) {
      for (const item of isCurrent(table) ? items.values() : []) {
        const row = table.find(item);
        const encoded = this.#encodeValue(
          table,
          item,
          row?.place,
          row ? row.stored : UNSET,
          encoder,
        );
        addChange(changes, "rows", [table.key, encoded]);
        if (row?.top && !this.#open.has(row)) this.#open.set(row, undefined);
      }
    }
    this.#touched.clear();
    for (const [row, known] of this.#open) {
      const { parent: table, item } = row;
      const claim = deepestHidden(row);
      if (row.top && isCurrent(table)) this.#open.set(row, claim);
      else this.#open.delete(row);
      if (claim === known || !isCurrent(table)) continue;
      const encoded = claim && this.#encodeValue(table, item, claim.place, claim.before, encoder);
      addChange(changes, "claimedRows", [table.key, encoder.encodeLossy(item), encoded]);
    }
  }

  #touch(table: Rows, item: unknown): void {
    const items = this.#touched.get(table) ?? new Map();
    this.#touched.set(table, items.set(idOf(item), item));
  }

  /** An entry that cannot cross is shown as absent, as a fact is shown as unset. */
  #encodeValue(
    { key }: Fact,
    item: unknown,
    place = 0,
    value: unknown,
    encoder: MessageEncoder,
  ): RowValue {
    try {
      if (value !== UNSET) {
        return [encoder.encodeLossy(item), place, encoder.encode(value, "fact", key)];
      }
    } catch (error) {
      this.#runtime.errors.report(error as SetpointError);
    }
    return [encoder.encodeLossy(item), place];
  }
}

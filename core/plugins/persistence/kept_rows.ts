import { type Fact, settledValue, UNSET } from "../../graph/mod.ts";
import {
  type Call,
  putRow,
  type Row,
  senderOf,
  type StoredCall,
  type Table,
} from "../../query/internal.ts";
import { holdFor, type Runtime } from "../../store/mod.ts";
import type { Outcome } from "../../task/mod.ts";
import { type Arrival, checkRow, splitLine } from "./arrivals.ts";
import { generationOf } from "./generations.ts";
import type { Settings } from "./options.ts";
import type { Ownership } from "./ownership.ts";
import { type Fields, type Line, lineOf, valueOf } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import {
  parseRow,
  ROW_FORMAT,
  ROW_PREFIX,
  type RowChanges,
  type RowContents,
  type StoredRow,
} from "./row.ts";
import type { SavedData } from "./saved_data.ts";
import { attempt } from "./steps.ts";

/** How many ended calls are remembered. A save that crosses an end comes soon after it. */
const MAX_ENDED = 1000;

/** How a call has ended. With no outcome, it was dismissed. */
type CallEnd = [fact: string, id: string, outcome?: Outcome];

/** The name under which a row is stored. */
export function nameOf(row: Row): string {
  return ROW_PREFIX + row.key;
}

/** The queries and mutations of one store that are loaded and saved, row by row. */
export class KeptRows {
  readonly tables: Map<string, Table> = new Map();
  /** The rows that storage does not have as they are now, by name. */
  readonly unsaved: Map<string, Row | undefined> = new Map();
  /** The tables that have yet to be given what storage has. */
  readonly unloaded: Set<Table> = new Set();
  /** The ends of this tab's calls that other tabs have not been told of. */
  readonly endsToTell: Map<Call, Outcome | undefined> = new Map();
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  readonly #saved: SavedData;
  readonly #ownership: Ownership;
  /** The stored calls that the store shows, by name. */
  readonly #calls = new Map<string, { call: Call; owner: string }>();
  /** The calls that were accepted or dismissed here. Another tab's late save may bring one back. */
  readonly #ended = new Set<string>();
  #newestAnswerAt = 0;
  #isApplying = false;

  constructor(
    runtime: Runtime,
    settings: Settings,
    reporter: Reporter,
    saved: SavedData,
    ownership: Ownership,
  ) {
    this.#runtime = runtime;
    this.#settings = settings;
    this.#reporter = reporter;
    this.#saved = saved;
    this.#ownership = ownership;
  }

  /** Starts to follow a table, whose present rows count as changes. */
  follow(table: Table): void {
    this.tables.set(table.key, table);
    this.#load(table);
    // A module that was registered under the same name may have left changes.
    for (const row of this.unsaved.values()) {
      if (row?.parent.key === table.key) putRow(table, row.item, row.stored);
    }
    for (const row of table.rows()) if (row.stored !== UNSET) this.noteChange(row);
  }

  /** Has every table take what storage has again, now that the page is back under a new `id`. */
  reload(): void {
    for (const table of this.tables.values()) this.#load(table);
    for (const [name, shown] of this.#calls) {
      this.#saved.changedRows.add(name);
      if (this.unsaved.has(name)) shown.owner = this.#ownership.id;
      // Another tab may have sent it meanwhile.
      shown.call.startedAt = 0;
    }
  }

  /** Drops what was to be saved or told of the facts that have been reset. */
  forget(isReset: (key: string) => boolean): void {
    for (const [name, row] of this.unsaved) {
      if (row && isReset(row.parent.key)) this.unsaved.delete(name);
    }
    for (const [name, { call }] of this.#calls) {
      if (isReset(call.parent.key)) this.#calls.delete(name);
    }
    for (const table of this.tables.values()) if (isReset(table.key)) this.unloaded.add(table);
    this.endsToTell.clear();
  }

  /** Notes a change of a fact. Says whether it is a row that has to be saved. */
  noteChange(fact: Fact): boolean {
    const table = fact.parent;
    if (!table || this.tables.get(table.key) !== table) return false;
    const row = fact as Call;
    const name = nameOf(row);
    if (row.stored === UNSET) this.#calls.delete(name);
    this.#newestAnswerAt = Math.max(this.#newestAnswerAt, Object(row.stored).updatedAt ?? 0);
    if (this.#isApplying) return false;
    this.unsaved.set(name, row);
    if (senderOf(table) && row.stored !== UNSET) {
      this.#calls.set(name, { call: row, owner: this.#ownership.id });
    }
    return true;
  }

  /** Notes that this tab has finished a call or, with no outcome, dismissed it. */
  noteEnd(call: Call, outcome?: Outcome): void {
    if (!outcome || "value" in outcome) this.#ended.add(nameOf(call));
    const [oldest] = this.#ended;
    if (this.#ended.size > MAX_ENDED) this.#ended.delete(oldest);
    if (this.#settings.syncTabs) this.endsToTell.set(call, outcome);
  }

  /** The ends that no row shows. Of one that is not data, other tabs see only that its row has gone. */
  takeEnds(): Line[] {
    const ends = [...this.endsToTell].filter(([call]) => call.stored === UNSET);
    this.endsToTell.clear();
    return ends.flatMap(([{ parent, item }, outcome]) => {
      const end: CallEnd = [parent.key, item, outcome];
      return attempt(() => lineOf("", end, this.#settings.types)) ?? [];
    });
  }

  /** Whether another tab is to send that call. */
  isForeign(call: Call): boolean {
    const owner = this.#calls.get(nameOf(call))?.owner;
    return owner !== undefined && owner !== this.#ownership.id;
  }

  /**
   * Gives the tables what storage has for them, after the `ends` that other tabs have told of. Adds
   * that to `restored`. Call it inside a batch, so that a change never shows twice or not at all.
   */
  takeIn(ends: Line[], restored: Fields): void {
    const saved = this.#saved;
    const names = new Set(saved.changedRows);
    saved.changedRows.clear();
    const hasClosed = this.#ownership.takeNews();
    for (const [name, { fact, owner }] of this.unloaded.size > 0 || hasClosed ? saved.rows : []) {
      const isTakenOver = owner !== this.#ownership.id && this.#ownership.controls(owner);
      if (isTakenOver || this.unloaded.has(this.tables.get(fact)!)) names.add(name);
    }
    this.#isApplying = true;
    try {
      for (const line of ends) this.#endCall(line);
      const arrivals = [...this.unloaded].filter((table) => table.isOpen).flatMap((table) =>
        splitLine(saved, table, this.#settings.types, this.#ownership.id)
      );
      for (const name of names) {
        const arrival = this.#compare(name);
        if (arrival) arrivals.push(arrival);
      }
      this.unloaded.clear();
      // Answers have no order, and so are in place before any call lays its patches.
      const orderOf = ({ value }: Arrival) => (value as StoredCall).order ?? 0;
      for (const arrival of arrivals.sort((a, b) => orderOf(a) - orderOf(b))) {
        const { table, key, value } = arrival;
        this.#put(arrival);
        restored[table.key] ??= new Map();
        (restored[table.key] as Map<unknown, unknown>).set(key, value);
      }
    } finally {
      this.#isApplying = false;
    }
  }

  /** What a save has to write. `giveBack` must follow it. */
  takeChanges(): RowChanges {
    const changes: RowChanges = new Map();
    for (const [name, row] of this.unsaved) {
      const stored = this.#saved.rows.get(name);
      const next = this.#toStore(name, row, stored);
      if (next?.line !== stored?.line) changes.set(name, next);
    }
    this.unsaved.clear();
    return changes;
  }

  /** Has the next save try again what did not land. An answer is not worth that. */
  giveBack(changes: RowChanges): void {
    for (const [name, row] of changes) {
      const hasLanded = this.#saved.rows.get(name)?.line === row?.line;
      if (hasLanded || row?.updatedAt !== undefined || this.unsaved.has(name)) continue;
      this.unsaved.set(name, this.#calls.get(name)?.call);
    }
  }

  #load(table: Table): void {
    this.unloaded.add(table);
    if (senderOf(table)) this.#ownership.request(this.#ownership.id);
  }

  #toStore(name: string, row: Row | undefined, stored?: StoredRow): StoredRow | undefined {
    const { version, types } = this.#settings;
    const rowOf = (fact: string, fields: Fields) => {
      const generation = generationOf(this.#saved.generations, fact);
      const contents = { $setpoint: ROW_FORMAT, fact, version, generation, ...fields };
      return parseRow(lineOf(name, contents, types));
    };
    const value = row ? settledValue(row) : UNSET;
    if (value === UNSET) {
      // An owner would take a row that is simply gone for one that was lost, and store it again.
      const isForeign = stored?.owner && !this.#ownership.controls(stored.owner);
      return isForeign ? rowOf(stored.fact, { owner: stored.owner }) : undefined;
    }
    const owner = senderOf(row!.parent) && { owner: this.#ownership.id };
    return this.#reporter.encoding(
      row!.key,
      () => rowOf(row!.parent.key, { key: row!.item, value, ...owner }),
    );
  }

  #endCall(line: Line): void {
    const end = attempt(() => valueOf(line, this.#settings.types)) as CallEnd | undefined;
    const call = end && senderOf(this.tables.get(end[0]))?.find(end[1]);
    if (!call) return;
    const outcome = end[2];
    if (outcome && this.isForeign(call)) call.end(outcome);
    // A call that is stored goes by its row. It may have been retried since that dismissal.
    else if (!outcome && call.stored === UNSET) call.remove();
  }

  /** Acts on one row that storage has, or has lost. Gives it if a table is to take it. */
  #compare(name: string): Arrival | undefined {
    const ownership = this.#ownership;
    const stored = this.#saved.rows.get(name);
    const shown = this.#calls.get(name);
    if (!stored) {
      // Only its owner removes a call, so an own call that is gone was lost to a race or a removal.
      if (shown?.owner === ownership.id) this.unsaved.set(name, shown.call);
      else if (!this.unsaved.has(name)) shown?.call.remove();
      return;
    }
    const table = this.tables.get(stored.fact);
    if (!table || !this.#saved.isCurrent(stored)) return;
    const { owner, hasValue } = stored;
    if (owner && table.isOpen) holdFor(this.#runtime, ownership.request(owner));
    const isOwn = ownership.controls(owner);
    if (!hasValue || this.#ended.has(name)) {
      shown?.call.remove();
      if (isOwn || hasValue) this.unsaved.set(name, undefined);
      else this.unsaved.delete(name);
      return;
    }
    const isLoad = this.unloaded.has(table);
    const isWanted = shown || isOwn || isLoad || this.#settings.syncTabs;
    // At the load, the table chooses between a stored answer and one from a server's snapshot.
    const isOverruled = this.unsaved.has(name) && !(isLoad && !owner);
    if (!isWanted || isOverruled || !table.isOpen) return;
    try {
      const { key, value } = valueOf(stored.line, this.#settings.types) as RowContents;
      checkRow(table, key, value);
      const isTakenOver = isOwn && owner !== ownership.id;
      return { table, key, value, owner: isOwn ? ownership.id : owner, isUnsaved: isTakenOver };
    } catch (error) {
      this.#reporter.badRow(name, error);
    }
  }

  #put({ table, key, value, owner, isUnsaved }: Arrival): void {
    const { order, error } = value as StoredCall;
    const shown = senderOf(table)?.find(key);
    // Tabs that disagreed on a call's place, or on whether it has failed, would wait for each other.
    if (shown && (shown.order !== order || shown.state === "running" && error)) shown.remove();
    const row = table.row(key);
    const name = nameOf(row);
    // An answer that came after another tab made the call may have its change already.
    const isInDoubt = order < this.#newestAnswerAt;
    putRow(table, key, isInDoubt ? { ...value as StoredCall, isInDoubt } : value);
    if (isUnsaved) this.unsaved.set(name, row);
    if (!senderOf(table)) return;
    this.#calls.set(name, { call: row as Call, owner: owner! });
    row.schedule();
  }
}

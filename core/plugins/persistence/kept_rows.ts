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

/** The queries and mutations of one store that are loaded and saved, row by row. */
export interface KeptRows {
  readonly tables: ReadonlyMap<string, Table>;
  /** The rows that storage does not have as they are now, by name. */
  readonly unsaved: ReadonlyMap<string, Row | undefined>;
  /** The ends of this tab's calls that other tabs have not been told of. */
  readonly endsToTell: ReadonlyMap<Call, Outcome | undefined>;
  /** Starts to follow a table, whose present rows count as changes. */
  follow(table: Table): void;
  /** Has every table take what storage has again, now that the page is back as a new owner. */
  reload(): void;
  /**
   * Has the mutations take all stored calls again, if this tab has come to control any of `owner`.
   * Even without `syncTabs`, those must wait in their queues for older calls that another tab sends.
   */
  inherit(owner: string): void;
  /** Drops what was to be saved or told of the facts that have been reset. */
  forget(isReset: (key: string) => boolean): void;
  /** Notes a change of a fact. Says whether it is a row that has to be saved. */
  noteChange(fact: Fact, isFromStorage?: boolean): boolean;
  /** Notes that this tab has finished a call or, with no outcome, dismissed it. */
  noteEnd(call: Call, outcome?: Outcome): void;
  /** The ends that no row shows. Of one that is not data, other tabs see only that its row has gone. */
  takeEnds(): Line[];
  /** Whether this tab is to send that call. */
  isOwn(call: Call): boolean;
  /**
   * Gives the tables what storage has for them, after the `ends` that other tabs have told of. Adds
   * that to `restored`. Call it inside a batch, so that a change never shows twice or not at all.
   */
  takeIn(restored: Fields, ends: Line[]): void;
  /** What a save has to write. `giveBack` must follow it. */
  takeChanges(): RowChanges;
  /** Has the next save try again what did not land. A response is not worth that. */
  giveBack(changes: RowChanges): void;
}

/** The name under which a row is stored. */
export function nameOf(row: Row): string {
  return ROW_PREFIX + row.key;
}

export function keepRows(
  runtime: Runtime,
  { version, types, syncTabs }: Settings,
  reporter: Reporter,
  saved: SavedData,
  ownership: Ownership,
): KeptRows {
  const tables = new Map<string, Table>();
  const unsaved = new Map<string, Row | undefined>();
  const endsToTell = new Map<Call, Outcome | undefined>();
  /** The keys of the tables that have yet to be given what storage has. */
  const unloaded = new Set<string>();
  /** The stored calls that the store shows, by name. */
  const calls = new Map<string, Call>();
  /** The names of those that another tab is to send, or may be. */
  const foreign = new Set<string>();
  /** The calls that were accepted or dismissed here. Another tab's late save may bring one back. */
  const ended = new Set<string>();
  let newestResponseAt = 0;

  function load(table: Table): void {
    unloaded.add(table.key);
    if (senderOf(table)) ownership.request(ownership.id);
  }

  function noteChange(fact: Fact, isFromStorage?: boolean): boolean {
    const table = fact.parent;
    if (!table || tables.get(table.key) !== table) return false;
    const name = nameOf(fact as Row);
    newestResponseAt = Math.max(newestResponseAt, Object(fact.stored).updatedAt ?? 0);
    if (senderOf(table) && fact.stored !== UNSET) calls.set(name, fact as Call);
    else calls.delete(name);
    if (!isFromStorage || !calls.has(name)) foreign.delete(name);
    if (!isFromStorage) unsaved.set(name, fact as Row);
    return !isFromStorage;
  }

  function toStore(name: string, row: Row | undefined, stored?: StoredRow): StoredRow | undefined {
    const rowOf = (fact: string, fields: Fields) => {
      const generation = generationOf(saved.record.generations, fact);
      const contents = { $setpoint: ROW_FORMAT, fact, version, generation, ...fields };
      return parseRow(lineOf(name, contents, types));
    };
    const value = row ? settledValue(row) : UNSET;
    if (value === UNSET) {
      // An owner would take a row that is simply gone for one that was lost, and store it again.
      const isForeign = stored?.owner && !ownership.controls(stored.owner);
      return isForeign ? rowOf(stored.fact, { owner: stored.owner }) : undefined;
    }
    const { key, parent, item } = row!;
    const owner = senderOf(parent) && { owner: ownership.id };
    return reporter.encoding(key, () => rowOf(parent.key, { key: item, value, ...owner }));
  }

  function endCall(line: Line): void {
    const end = attempt(() => valueOf(line, types)) as CallEnd | undefined;
    const call = end && senderOf(tables.get(end[0]))?.find(end[1]);
    if (!call) return;
    const outcome = end[2];
    if (outcome && foreign.has(nameOf(call))) call.end(outcome);
    // A call that is stored goes by its row. It may have been retried since that dismissal.
    else if (!outcome && call.stored === UNSET) call.remove();
  }

  /** Acts on one row that storage has, or has lost. Gives it if a table is to take it. */
  function compare(name: string): Arrival | undefined {
    const stored = saved.rows.get(name);
    const shown = calls.get(name);
    if (!stored) {
      // Only its owner removes a call, so an own call that is gone was lost to a race or a removal.
      if (foreign.has(name)) shown?.remove();
      else if (shown) unsaved.set(name, shown);
      return;
    }
    const { fact, owner, hasValue, updatedAt = 0 } = stored;
    // Its query may not be in use yet.
    newestResponseAt = Math.max(newestResponseAt, updatedAt);
    const table = tables.get(fact);
    if (!table || stored.version !== version) return;
    if (owner && table.isOpen) holdFor(runtime, ownership.request(owner));
    const isOwn = ownership.controls(owner);
    if (!hasValue || ended.has(name)) {
      shown?.remove();
      if (isOwn || hasValue) unsaved.set(name, undefined);
      else unsaved.delete(name);
      return;
    }
    const isLoad = unloaded.has(fact);
    const isWanted = shown || isOwn || isLoad || syncTabs;
    // At the load, the table chooses between a stored response and one from a server's snapshot.
    const isOverruled = unsaved.has(name) && !(isLoad && !owner);
    if (!isWanted || isOverruled || !table.isOpen) return;
    try {
      const { key, value } = valueOf(stored.line, types) as RowContents;
      checkRow(table, key, value);
      return { table, key, value, isForeign: !!owner && !isOwn };
    } catch (error) {
      reporter.badRow(name, error);
    }
  }

  function put({ table, key, value, isForeign, isUnsaved }: Arrival): void {
    const { order, error } = value as StoredCall;
    const shown = senderOf(table)?.find(key);
    // Tabs that disagreed on a call's place, or on whether it has failed, would wait for each other.
    if (shown && (shown.order !== order || shown.state === "running" && error)) shown.remove();
    const row = table.row(key);
    const name = nameOf(row);
    // A response that came after another tab made the call may have its change already.
    const isInDoubt = order < newestResponseAt;
    putRow(table, key, isInDoubt ? { ...value as StoredCall, isInDoubt } : value);
    if (isUnsaved) unsaved.set(name, row);
    if (isForeign) foreign.add(name);
    else foreign.delete(name);
    if (shown) shown.schedule();
  }

  return {
    tables,
    unsaved,
    endsToTell,
    noteChange,
    isOwn: (call) => !foreign.has(nameOf(call)),

    follow(table) {
      tables.set(table.key, table);
      load(table);
      // A module that was registered under the same name may have left changes.
      for (const row of unsaved.values()) {
        if (row?.parent.key === table.key) putRow(table, row.item, row.stored);
      }
      for (const row of table.rows()) if (row.stored !== UNSET) noteChange(row);
    },

    reload() {
      tables.forEach(load);
      for (const [name, call] of calls) {
        saved.changedRows.add(name);
        if (!unsaved.has(name)) foreign.add(name);
        // Another tab may have sent it meanwhile.
        call.startedAt = 0;
      }
    },

    inherit(owner) {
      if (![...saved.rows.values()].some((row) => row.owner === owner)) return;
      for (const table of tables.values()) if (senderOf(table)) load(table);
    },

    forget(isReset) {
      for (const [name, row] of unsaved) if (row && isReset(row.parent.key)) unsaved.delete(name);
      for (const [name, call] of calls) if (isReset(call.parent.key)) calls.delete(name);
      for (const key of tables.keys()) if (isReset(key)) unloaded.add(key);
      endsToTell.clear();
    },

    noteEnd(call, outcome) {
      if (!outcome || "value" in outcome) ended.add(nameOf(call));
      const [oldest] = ended;
      if (ended.size > MAX_ENDED) ended.delete(oldest);
      if (syncTabs) endsToTell.set(call, outcome);
    },

    takeEnds() {
      const ends = [...endsToTell].filter(([call]) => call.stored === UNSET);
      endsToTell.clear();
      return ends.flatMap(([{ parent, item }, outcome]) => {
        const end: CallEnd = [parent.key, item, outcome];
        return attempt(() => lineOf("", end, types)) ?? [];
      });
    },

    takeIn(restored, ends) {
      const names = new Set(saved.changedRows);
      saved.changedRows.clear();
      for (const [name, { fact }] of unloaded.size > 0 ? saved.rows : []) {
        if (unloaded.has(fact)) names.add(name);
      }
      ends.forEach(endCall);
      const arrivals = [
        ...[...unloaded].map((key) => tables.get(key)!).filter((table) => table.isOpen)
          .flatMap((table) => splitLine(saved, table, types)),
        ...[...names].flatMap((name) => compare(name) ?? []),
      ];
      unloaded.clear();
      // Responses have no order, and so are in place before any call lays its patches.
      const orderOf = ({ value }: Arrival) => (value as StoredCall).order ?? 0;
      for (const arrival of arrivals.sort((a, b) => orderOf(a) - orderOf(b))) {
        const { table, key, value } = arrival;
        put(arrival);
        restored[table.key] ??= new Map();
        (restored[table.key] as Map<unknown, unknown>).set(key, value);
      }
    },

    takeChanges() {
      const changes: RowChanges = new Map();
      for (const [name, row] of unsaved) {
        const stored = saved.rows.get(name);
        const next = toStore(name, row, stored);
        if (next?.line !== stored?.line) changes.set(name, next);
      }
      unsaved.clear();
      return changes;
    },

    giveBack(changes) {
      for (const [name, row] of changes) {
        const hasLanded = saved.rows.get(name)?.line === row?.line;
        if (!hasLanded && row?.updatedAt === undefined) unsaved.set(name, calls.get(name));
      }
    },
  };
}

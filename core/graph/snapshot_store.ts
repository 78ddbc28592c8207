import { type Fact, type Tap, UNSET } from "./fact.ts";

/** One fact's value in a {@linkcode Snapshot}. */
export interface FactRecord {
  readonly key: string;
  readonly value: unknown;
  /** A row's sort position. */
  readonly place?: number;
  /** Whether `value` comes from a write that can still be undone, and so may yet change. */
  readonly isOpen?: boolean;
  /**
   * Whether a run loaded the row. An undo must keep such a row, so earlier snapshots gain it too.
   */
  readonly isLoad?: boolean;
  /**
   * Returns a read-only view of a compound fact's old rows. Reads subscribe to the current rows.
   */
  view?(): unknown;
  /** Whether a compound fact has the same value in `other`. */
  equals?(other: FactRecord): boolean;
}

/** Counts the loaded rows that have been added to earlier snapshots, in all stores. */
export const backfills = { count: 0 };

/** Reads a fact for a snapshot store, under the given key. */
export type RecordMaker = (fact: Fact, key: string) => FactRecord;

/** Sets a fact to what a record has. */
export type Restore = (fact: Fact, record: FactRecord) => void;

/** Keeps a compound fact's record, at a cost that depends on the parts that changed. */
export interface RowRecorder {
  readonly record: FactRecord;
  note(part: Fact): void;
  /** Brings `record` up to date, and says whether its value has changed. */
  update(): boolean;
  /**
   * Calls `put` for each row that differs from `record`. Returns `false` if the record belongs to
   * another fact.
   */
  restore(record: FactRecord, put: Restore): boolean;
}

/** Returns a record of a fact's current value, open writes included. */
export function storedRecord({ stored, place }: Fact, key: string): FactRecord {
  return { key, value: stored, place };
}

/** All facts at one moment: a 32-way tree that shares its unchanged branches with the last one. */
export type Snapshot = readonly (Snapshot | FactRecord | undefined)[];

/** The tree has four levels, of 5 bits each. The root takes all higher bits, so any index fits. */
const ROOT_SHIFT = 15;

/** Takes snapshots of a set of facts, each at a cost that depends on what changed since the last. */
export class SnapshotStore {
  state: Snapshot = [];
  readonly #facts = new Map<Fact, RowRecorder | undefined>();
  readonly #changed = new Set<Fact>();
  readonly #makeRecord: RecordMaker;

  constructor(makeRecord: RecordMaker) {
    this.#makeRecord = makeRecord;
  }

  /** Marks a fact as changed, for the next `update`. */
  readonly tap: Tap = (fact) => {
    const whole = fact.parent ?? fact;
    if (!this.#facts.has(whole)) return;
    this.#facts.get(whole)?.note(fact);
    this.#changed.add(whole);
  };

  follow(fact: Fact): void {
    this.#facts.set(fact, fact.rowRecorder?.(this.#makeRecord));
    this.#changed.add(fact);
  }

  /** Removes a fact from `state` at once, since the next `update` may never come. */
  forget(fact: Fact): void {
    this.#facts.delete(fact);
    this.#changed.delete(fact);
    if (recordIn(this.state, fact)) this.#put(fact, undefined);
  }

  /** Brings `state` up to date, and returns the keys of the facts whose values have changed. */
  update(): string[] {
    const keys: string[] = [];
    for (const fact of this.#changed) {
      const rowRecorder = this.#facts.get(fact);
      const old = recordIn(this.state, fact);
      const rowsDiffer = rowRecorder?.update();
      const record = rowRecorder?.record ?? this.#makeRecord(fact, fact.key);
      const differs = !old || (rowsDiffer ?? !Object.is(old.value, record.value));
      if (differs) keys.push(fact.key);
      if (differs || rowRecorder || old.isOpen) this.#put(fact, record);
    }
    this.#changed.clear();
    return keys;
  }

  /**
   * Calls `put` to set the fact to `record`, if this store follows the fact. Call `update` first.
   */
  restore(fact: Fact, record: FactRecord, put: Restore): void {
    if (!this.#facts.has(fact)) return;
    const hasRestoredRows = this.#facts.get(fact)?.restore(record, put);
    if (!hasRestoredRows) put(fact, record);
    this.#changed.add(fact);
  }

  #put({ index }: Fact, record: FactRecord | undefined): void {
    this.state = withRecord(this.state, index, record, ROOT_SHIFT) ?? [];
  }
}

/** A fact's record, if the fact existed when the snapshot was taken. */
export function recordIn(state: Snapshot, { index }: Fact): FactRecord | undefined {
  let at: Snapshot | FactRecord | undefined = state;
  for (let shift = ROOT_SHIFT; at && shift >= 0; shift -= 5) {
    at = (at as Snapshot)[slot(index, shift)];
  }
  return at as FactRecord | undefined;
}

/** Every record of a snapshot. */
export function recordsOf(state: Snapshot): FactRecord[] {
  return (state as unknown[]).flat(3).filter(Boolean) as FactRecord[];
}

/** Yields each record of `to` that `from` does not share, with the same fact's record in `from`. */
export function* changedRecords(
  from: Snapshot | undefined,
  to: Snapshot,
): Generator<[FactRecord, FactRecord?]> {
  for (const [slot, next] of to.entries()) {
    const old = from?.[slot];
    if (!next || next === old) continue;
    if (Array.isArray(next)) yield* changedRecords(old as Snapshot, next);
    else yield [next as FactRecord, old as FactRecord];
  }
}

/** Records as an object, without the facts that were never set. */
export function toRecord(records: FactRecord[]): Record<string, unknown> {
  return Object.fromEntries(
    records.filter(({ value }) => value !== UNSET).map(({ key, value }) => [key, value]),
  );
}

/** Copies the path to `index`, and puts `record` at its end. Other branches are shared. */
function withRecord(
  branch: Snapshot | undefined,
  index: number,
  record: FactRecord | undefined,
  shift: number,
): Snapshot | undefined {
  const copy = branch?.slice() ?? [];
  const at = slot(index, shift);
  copy[at] = shift ? withRecord(copy[at] as Snapshot, index, record, shift - 5) : record;
  // Indexes are not reused, so drop empty branches, or each removed module would leave some behind.
  return record || copy.some(Boolean) ? copy : undefined;
}

function slot(index: number, shift: number): number {
  return shift === ROOT_SHIFT ? index >> shift : index >> shift & 31;
}

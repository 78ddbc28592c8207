import { type Fact, type Tap, UNSET } from "./fact.ts";

/** One fact's value in a {@linkcode Snapshot}. */
export interface FactRecord {
  readonly key: string;
  readonly value: unknown;
  /** A part's rank. */
  readonly place?: number;
  /** Whether `value` rests on a write that may be undone, and so may yet change. */
  readonly isOpen?: boolean;
  /** Whether the part was loaded. Undo must not remove it, so earlier snapshots gain it too. */
  readonly isLoad?: boolean;
  /** A compound fact's view of the past. Reading it follows the parts as they are now. */
  view?(): unknown;
  /** Whether a compound fact has the same value in `other`. */
  equals?(other: FactRecord): boolean;
}

/** Counts the parts that have been put into earlier snapshots, in all systems. */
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
  /** Has `put` set the parts that differ from `record`. Gives `false` for a record of another fact. */
  restore(record: FactRecord, put: Restore): boolean;
}

/** A fact's record as it is stored. */
export function storedRecord({ stored, place }: Fact, key: string): FactRecord {
  return { key, value: stored, place };
}

/** All facts at one moment: a 32-way tree that shares its unchanged branches with the last one. */
export type Snapshot = readonly (Snapshot | FactRecord | undefined)[];

/** Four levels. The root takes whatever is left of an index, so there is no upper limit. */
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

  /** Notes that a fact has to be looked at again. */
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

  /** Takes a fact out at once, since the next `update` may never come. */
  forget(fact: Fact): void {
    this.#facts.delete(fact);
    this.#changed.delete(fact);
    if (recordIn(this.state, fact)) this.#put(fact, undefined);
  }

  /** Brings `state` up to date, and gives the keys whose values differ from the last one's. */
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

  /** Has `put` set the fact to `record`, if the snapshot store follows it. Call `update` first. */
  restore(fact: Fact, record: FactRecord, put: Restore): void {
    if (!this.#facts.has(fact)) return;
    if (!this.#facts.get(fact)?.restore(record, put)) put(fact, record);
    this.#changed.add(fact);
  }

  #put({ index }: Fact, record: FactRecord | undefined): void {
    this.state = put(this.state, index, record, ROOT_SHIFT) ?? [];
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

/** The records of `to` that `from` does not share, each with the one in its place there. */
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

function put(
  branch: Snapshot | undefined,
  index: number,
  record: FactRecord | undefined,
  shift: number,
): Snapshot | undefined {
  const copy = branch?.slice() ?? [];
  const at = slot(index, shift);
  copy[at] = shift ? put(copy[at] as Snapshot, index, record, shift - 5) : record;
  // Indexes are not used again, so the branches of modules that are gone have to go too.
  return record || copy.some(Boolean) ? copy : undefined;
}

function slot(index: number, shift: number): number {
  return shift === ROOT_SHIFT ? index >> shift : index >> shift & 31;
}

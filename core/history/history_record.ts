/**
 * A fact as history records it. A run's write is recorded while the run may still be cancelled, so
 * the record also keeps the earlier values, and falls back to them if the write is undone.
 *
 * @module
 */
import {
  deepestHidden,
  type Entry,
  type Fact,
  type FactRecord,
  FINAL,
  recording,
  settledValue,
} from "../graph/mod.ts";

/** A value, and the open write that set it. Undoing that write discards the layer. */
interface Layer {
  readonly value: unknown;
  readonly place: number | undefined;
  readonly entry: Entry | undefined;
}

class OpenRecord implements FactRecord {
  readonly isOpen = true;
  readonly key: string;
  /** Newest first. The last layer has no `entry`, so it can never be undone. */
  readonly #layers: Layer[];

  constructor(key: string, layers: Layer[]) {
    this.key = key;
    this.#layers = layers;
  }

  get layers(): Layer[] {
    return this.#layers.filter(({ entry }) => !entry?.undone);
  }

  get value(): unknown {
    return this.layers[0].value;
  }

  get place(): number | undefined {
    return this.layers[0].place;
  }
}

/** A fact's record, without the claims of runs in flight. */
export function historyRecord(fact: Fact, key: string): FactRecord {
  const hidden = deepestHidden(fact);
  let { before: value, place } = hidden ?? { before: fact.stored, place: fact.place };
  let entry = hidden ? hidden.below : fact.top;
  if (!entry) return { key, value, place };
  const layers: Layer[] = [{ value, place, entry }];
  while (entry) {
    value = entry.before;
    place = entry.place;
    entry = entry.below;
    layers.push({ value, place, entry });
  }
  return new OpenRecord(key, layers);
}

/**
 * Sets a fact to a record's value. A write by a run still in flight goes back into that run's
 * journal.
 */
export function restoreRecord(fact: Fact, record: FactRecord): void {
  // Rows skip this check: the caller passes only rows that differ, perhaps only in their place.
  if (!fact.parent && Object.is(settledValue(fact), record.value)) return;
  const layers = record instanceof OpenRecord ? record.layers : [record as Partial<Layer>];
  const firstFinal = layers.findIndex(({ entry }) => !entry || entry.journal === FINAL);
  const release = fact.hold?.();
  for (let at = firstFinal; at >= 0; at--) {
    const { entry, value, place } = layers[at];
    const journal = at < firstFinal ? entry!.journal : recording;
    if (journal) journal.write(fact, value, place);
    else {
      fact.top = undefined;
      fact.assign(value, place);
    }
  }
  release?.();
}

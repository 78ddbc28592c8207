/**
 * A fact as history keeps it. A run's write is recorded while the run may still be cancelled, so
 * the record keeps what lay under it too, and gives that once the write has been undone.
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

/** A value, and the open write that it stands or falls with. */
interface Layer {
  readonly value: unknown;
  readonly place: number | undefined;
  readonly entry: Entry | undefined;
}

class OpenRecord implements FactRecord {
  readonly isOpen = true;
  readonly key: string;
  /** Newest first. The last rests on no write. */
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

/** Sets a fact to what a record has. What a run in flight wrote is still that run's to take back. */
export function restoreRecord(fact: Fact, record: FactRecord): void {
  // A row is restored only if it differs, and it may differ in nothing but its place.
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

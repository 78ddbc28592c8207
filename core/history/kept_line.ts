/**
 * A fact as history keeps it. A run's write is recorded while the run may still be cancelled, so
 * the line keeps what lay under it too, and gives that once the write has been undone.
 *
 * @module
 */
import {
  deepestHidden,
  type Entry,
  type Fact,
  FINAL,
  type Line,
  recording,
  settledValue,
} from "../graph/mod.ts";

/** A value, and the open write that it stands or falls with. */
interface Layer {
  readonly value: unknown;
  readonly place: number | undefined;
  readonly entry: Entry | undefined;
}

class OpenLine implements Line {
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

/** A fact's line, without the claims of runs in flight. */
export function keptLine(fact: Fact, key: string): Line {
  const hidden = deepestHidden(fact);
  let { before: value, place } = hidden ?? { before: fact.stored, place: fact.place };
  let entry = hidden ? hidden.below : fact.top;
  if (!entry) return { key, value, place };
  const layers: Layer[] = [{ value, place, entry }];
  while (entry) {
    ({ before: value, place, below: entry } = entry);
    layers.push({ value, place, entry });
  }
  return new OpenLine(key, layers);
}

/** Sets a fact to what a line has. What a run in flight wrote is still that run's to take back. */
export function putLine(fact: Fact, line: Line): void {
  // The parts that are put are those that differ, if only in their place.
  if (!fact.parent && Object.is(settledValue(fact), line.value)) return;
  const layers = line instanceof OpenLine ? line.layers : [line as Partial<Layer>];
  const firm = layers.findIndex(({ entry }) => !entry || entry.journal === FINAL);
  const release = fact.hold?.();
  for (let at = firm; at >= 0; at--) {
    const { entry, value, place } = layers[at];
    const journal = at < firm ? entry!.journal : recording;
    if (journal) journal.write(fact, value, place);
    else {
      fact.top = undefined;
      fact.assign(value, place);
    }
  }
  release?.();
}

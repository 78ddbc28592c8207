import { type Fact, hashOf, isObject } from "../graph/mod.ts";

/** How often something has started on one set of inputs. */
export interface Sighting {
  readonly name: string;
  readonly inputs: Fact[];
  count: number;
}

/** Keeps an endless job that never repeats itself from growing without end. */
const MAX_KEYS = 10_000;

/** So that a list of n requirements is hashed once, and not for each of them. */
const hashes = /* @__PURE__ */ new WeakMap<object, string>();

/** Counts the starts of each requirement on equal inputs. */
export class Sightings {
  readonly #outlines = new Set<string>();
  readonly #seen = new Map<string, Sighting>();

  values(): Iterable<Sighting> {
    return this.#seen.values();
  }

  /**
   * Counts a start, and gives how many like it came before. The inputs are not hashed until their
   * outline repeats, so the first repeat goes unnoticed, and the second gives 2. `live` is how many
   * requirements there are, all of which may need room.
   */
  count(name: string, inputs: Fact[], live: number): number {
    const outlines = this.#outlines;
    const seen = this.#seen;
    if (outlines.size + seen.size > MAX_KEYS + 2 * live) outlines.clear(), seen.clear();
    const values = inputs.map((fact) => fact.node.value);
    const outline = `${name} ${values.map(outlineOf)}`;
    if (outlines.size < outlines.add(outline).size) return 0;
    const key = outline + values.map(hashOnce);
    const sighting = seen.get(key);
    if (sighting) return ++sighting.count;
    seen.set(key, { name, inputs, count: 1 });
    return 0;
  }
}

function hashOnce(value: unknown): string {
  if (!isObject(value)) return hashOf(value);
  if (!hashes.has(value)) hashes.set(value, hashOf(value));
  return hashes.get(value)!;
}

/** The cheap way to tell most steps of a long job apart. */
function outlineOf(value: unknown): unknown {
  return typeof value === "number" ? value : (value as unknown[] | undefined)?.length;
}

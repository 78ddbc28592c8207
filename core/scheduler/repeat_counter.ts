import { type Fact, hashOf, isObject } from "../graph/mod.ts";

/** Keeps an endless job that never repeats itself from growing a counter without end. */
const MAX_KEYS = 10_000;

/** So that a list of n requirements is hashed once, and not for each of them. */
const hashes = /* @__PURE__ */ new WeakMap<object, string>();

/** Counts the starts of each requirement on equal inputs. */
export class RepeatCounter {
  /** By requirement and inputs, the starts that may be repeats. */
  readonly repeats: Map<string, { name: string; inputs: Fact[]; count: number }> = new Map();
  readonly #outlines = new Set<string>();

  /**
   * Counts a start, and gives how many equal starts came before. Inputs are not hashed until their
   * outline repeats, so the first repeat goes unnoticed, and the second gives 2. `live` is the
   * number of requirements, all of which may need room.
   */
  count(name: string, inputs: Fact[], live: number): number {
    const { repeats } = this;
    const outlines = this.#outlines;
    if (outlines.size + repeats.size > MAX_KEYS + 2 * live) {
      outlines.clear();
      repeats.clear();
    }
    const values = inputs.map((fact) => fact.node.value);
    const outline = `${name} ${values.map(outlineOf)}`;
    if (!outlines.has(outline)) {
      outlines.add(outline);
      return 0;
    }
    const key = outline + values.map(hashOnce);
    const known = repeats.get(key);
    if (known) return ++known.count;
    repeats.set(key, { name, inputs, count: 1 });
    return 0;
  }
}

function hashOnce(value: unknown): string {
  if (!isObject(value)) return hashOf(value);
  if (!hashes.has(value)) hashes.set(value, hashOf(value));
  return hashes.get(value)!;
}

/** A number, or a length: the cheap way to tell most steps of a long job apart. */
function outlineOf(value: unknown): unknown {
  return typeof value === "number" ? value : (value as unknown[] | undefined)?.length;
}

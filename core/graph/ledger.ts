import { type Fact, type Tap, UNSET } from "./fact.ts";

/** One fact's value in an {@linkcode Edition}. */
export interface Line {
  readonly key: string;
  readonly value: unknown;
}

/** All facts at one moment: a 32-way tree that shares its unchanged branches with the last one. */
export type Edition = readonly (Edition | Line | undefined)[];

/** Four levels. The root takes whatever is left of an index, so there is no upper limit. */
const ROOT_SHIFT = 15;

/** Takes editions of a set of facts, each at a cost that depends on what changed since the last. */
export class Ledger {
  edition: Edition = [];
  #facts = new Set<Fact>();
  readonly #changed = new Set<Fact>();
  readonly #valueOf: (fact: Fact) => unknown;

  constructor(valueOf: (fact: Fact) => unknown) {
    this.#valueOf = valueOf;
  }

  /** Notes that a fact has to be looked at again. */
  readonly tap: Tap = (fact) => void this.#changed.add(fact);

  /** Follows these facts from now on, and no others. */
  follow(facts: Iterable<Fact>): void {
    const before = this.#facts;
    this.#facts = new Set(facts);
    for (const fact of before) if (!this.#facts.has(fact)) this.#changed.add(fact);
    for (const fact of this.#facts) if (!before.has(fact)) this.#changed.add(fact);
  }

  /** Brings `edition` up to date, and gives the keys whose values differ from the last one's. */
  update(): string[] {
    const keys: string[] = [];
    for (const fact of this.#changed) {
      const value = this.#valueOf(fact);
      const line = this.#facts.has(fact) ? { key: fact.key, value } : undefined;
      const old = lineIn(this.edition, fact);
      if (line ? old && Object.is(old.value, value) : !old) continue;
      this.edition = put(this.edition, fact.index, line, ROOT_SHIFT) ?? [];
      keys.push(fact.key);
    }
    this.#changed.clear();
    return keys;
  }
}

/** A fact's line, if the fact existed when the edition was taken. */
export function lineIn(edition: Edition, { index }: Fact): Line | undefined {
  let at: Edition | Line | undefined = edition;
  for (let shift = ROOT_SHIFT; at && shift >= 0; shift -= 5) {
    at = (at as Edition)[slot(index, shift)];
  }
  return at as Line | undefined;
}

/** Every line of an edition. */
export function linesOf(edition: Edition): Line[] {
  return (edition as unknown[]).flat(3).filter(Boolean) as Line[];
}

/** Lines as an object, without the facts that were never set. */
export function toRecord(lines: Line[]): Record<string, unknown> {
  return Object.fromEntries(lines.filter((l) => l.value !== UNSET).map((l) => [l.key, l.value]));
}

function put(
  branch: Edition | undefined,
  index: number,
  line: Line | undefined,
  shift: number,
): Edition | undefined {
  const copy = branch?.slice() ?? [];
  const at = slot(index, shift);
  copy[at] = shift ? put(copy[at] as Edition, index, line, shift - 5) : line;
  // Indexes are not used again, so the branches of modules that are gone have to go too.
  return line || copy.some(Boolean) ? copy : undefined;
}

function slot(index: number, shift: number): number {
  return shift === ROOT_SHIFT ? index >> shift : index >> shift & 31;
}

import { type Fact, type Tap, UNSET } from "./fact.ts";

/** One fact's value in an {@linkcode Edition}. */
export interface Line {
  readonly key: string;
  readonly value: unknown;
  /** A part's rank. */
  readonly place?: number;
  /** Whether `value` rests on a write that may be undone, and so may yet change. */
  readonly isOpen?: boolean;
  /** Whether a part that is new with this line belongs in the earlier editions too. */
  readonly isLoad?: boolean;
  /** A compound fact's view of the past. Reading it follows the parts as they are now. */
  view?(): unknown;
  /** Whether a compound fact has the same value in `other`. */
  equals?(other: Line): boolean;
}

/** Counts the parts that have been put into earlier editions, in all systems. */
export const amendments = { count: 0 };

/** Reads a fact for a ledger, under the given key. */
export type LineOf = (fact: Fact, key: string) => Line;

/** Sets a fact to what a line has. */
export type Put = (fact: Fact, line: Line) => void;

/** Keeps a compound fact's line, at a cost that depends on the parts that changed. */
export interface Section {
  readonly line: Line;
  note(part: Fact): void;
  /** Brings `line` up to date, and says whether its value has changed. */
  update(): boolean;
  /** Has `put` set the parts that differ from `line`. Says no if the line is not one of its own. */
  restore(line: Line, put: Put): boolean;
}

/** A fact's line as it is stored. */
export function storedLine({ stored, place }: Fact, key: string): Line {
  return { key, value: stored, place };
}

/** All facts at one moment: a 32-way tree that shares its unchanged branches with the last one. */
export type Edition = readonly (Edition | Line | undefined)[];

/** Four levels. The root takes whatever is left of an index, so there is no upper limit. */
const ROOT_SHIFT = 15;

/** Takes editions of a set of facts, each at a cost that depends on what changed since the last. */
export class Ledger {
  edition: Edition = [];
  readonly #facts = new Map<Fact, Section | undefined>();
  readonly #changed = new Set<Fact>();
  readonly #lineOf: LineOf;

  constructor(lineOf: LineOf) {
    this.#lineOf = lineOf;
  }

  /** Notes that a fact has to be looked at again. */
  readonly tap: Tap = (fact) => {
    const whole = fact.parent ?? fact;
    if (!this.#facts.has(whole)) return;
    this.#facts.get(whole)?.note(fact);
    this.#changed.add(whole);
  };

  follow(fact: Fact): void {
    this.#facts.set(fact, fact.section?.(this.#lineOf));
    this.#changed.add(fact);
  }

  /** Takes a fact out at once, since the next `update` may never come. */
  forget(fact: Fact): void {
    this.#facts.delete(fact);
    this.#changed.delete(fact);
    if (lineIn(this.edition, fact)) this.#put(fact, undefined);
  }

  /** Brings `edition` up to date, and gives the keys whose values differ from the last one's. */
  update(): string[] {
    const keys: string[] = [];
    for (const fact of this.#changed) {
      const section = this.#facts.get(fact);
      const old = lineIn(this.edition, fact);
      const hasMoved = section?.update();
      const line = section?.line ?? this.#lineOf(fact, fact.key);
      const differs = !old || (hasMoved ?? !Object.is(old.value, line.value));
      if (differs) keys.push(fact.key);
      if (differs || section || old.isOpen) this.#put(fact, line);
    }
    this.#changed.clear();
    return keys;
  }

  /** Has `put` set the fact to `line`, if the ledger follows it. Call `update` first. */
  restore(fact: Fact, line: Line, put: Put): void {
    if (!this.#facts.has(fact)) return;
    if (!this.#facts.get(fact)?.restore(line, put)) put(fact, line);
    this.#changed.add(fact);
  }

  #put({ index }: Fact, line: Line | undefined): void {
    this.edition = put(this.edition, index, line, ROOT_SHIFT) ?? [];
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

/** The lines of `to` that `from` does not share, each with the one in its place there. */
export function* newLines(from: Edition | undefined, to: Edition): Generator<[Line, Line?]> {
  for (const [slot, next] of to.entries()) {
    const old = from?.[slot];
    if (!next || next === old) continue;
    if (Array.isArray(next)) yield* newLines(old as Edition, next);
    else yield [next as Line, old as Line];
  }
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

import { messageOf } from "../../error.ts";
import { hashOf } from "../../graph/mod.ts";
import { type Line, recordOf, textOf } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import { attempt, type Steps } from "./steps.ts";
import type { ScopedStorage } from "./storage.ts";

const PREFIX = "aside:";

/** Where a storage that cannot list keys has the names of its copies, so that a reset finds them. */
const INDEX = "$asides";

/** Copies of stored text that cannot be used, which are made before that text is replaced. */
export class Asides {
  /** The copies that have yet to be made, by their names. `fact` is absent for a whole record. */
  readonly due: Map<string, { text: string; fact?: string }> = new Map();
  readonly #storage: ScopedStorage;
  readonly #reporter: Reporter;

  constructor(storage: ScopedStorage, reporter: Reporter) {
    this.#storage = storage;
    this.#reporter = reporter;
  }

  /** Has `text` copied, and gives the copy's key. That comes from the text, so none replaces another. */
  add(text: string, fact?: string): string {
    const name = PREFIX + hashOf(text);
    this.due.set(name, { text, fact });
    return this.#storage.keyOf(name);
  }

  /** Reports a stored fact that cannot be used, in whole or in part, and has it copied. */
  addFact(fact: string, line: Line, version: number, reason: unknown, isPart?: boolean): void {
    const subject = isPart ? `each entry of "${fact}" that does not fit` : `"${fact}"`;
    const key = this.add(textOf({ ...recordOf(version), lines: new Map([[fact, line]]) }), fact);
    this.#reporter.report(
      "INVALID_STORED_FACT",
      `${subject} is skipped: ${messageOf(reason)}. It is ` +
        `kept under "${key}". To convert stored facts, raise "version" and give "migrate"`,
    );
  }

  /** Whether a fact's stored line is the only copy of a value that could not be used. */
  protects(key: string): boolean {
    return [...this.due.values()].some(({ fact }) => fact === key);
  }

  /** Makes the copies. Throws if one fails whose original is not among the `lines` that stay. */
  *write(lines: ReadonlyMap<string, Line>): Steps {
    const written: string[] = [];
    for (const [name, { text, fact }] of this.due) {
      try {
        yield* this.#storage.write([[name, text]]);
        this.due.delete(name);
        written.push(name);
      } catch (error) {
        if (!lines.has(fact!)) throw error;
        this.#reporter.saveFailed(error, name);
      }
    }
    if (written.length === 0 || this.#storage.canList) return;
    const names = new Set([...yield* this.#list(), ...written]);
    yield* this.#storage.write([[INDEX, JSON.stringify([...names])]]);
  }

  /** Removes all the copies in storage. */
  *clear(): Steps {
    yield* this.#storage.write((yield* this.#list()).map((name) => [name, ""]));
  }

  *#list(): Steps<string[]> {
    const storage = this.#storage;
    const isCopy = (name: string) => name.startsWith(PREFIX);
    if (storage.canList) return (yield* storage.list()).filter(isCopy);
    const [index] = yield* storage.read([INDEX]);
    return attempt(() => JSON.parse(index).filter(isCopy)) ?? [];
  }
}

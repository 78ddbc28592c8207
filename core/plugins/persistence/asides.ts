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
export interface Asides {
  /** The copies that have yet to be made, by their names. `fact` is absent for a whole record. */
  readonly due: Map<string, { text: string; fact?: string }>;
  /** Has `text` copied, and gives the copy's key. That comes from the text, so none replaces another. */
  add(text: string, fact?: string): string;
  /** Reports a stored fact that cannot be used, in whole or in part, and has it copied. */
  addFact(fact: string, line: Line, version: number, reason: unknown, isPart?: boolean): void;
  /** Makes the copies. Throws if one fails whose original is not among the `lines` that stay. */
  write(lines: ReadonlyMap<string, Line>): Steps;
  /** Lists the names of the copies in storage. */
  list(): Steps<string[]>;
}

export function createAsides(storage: ScopedStorage, reporter: Reporter): Asides {
  const due: Asides["due"] = new Map();

  function add(text: string, fact?: string): string {
    const name = PREFIX + hashOf(text);
    due.set(name, { text, fact });
    return storage.keyOf(name);
  }

  function* list(): Steps<string[]> {
    if (storage.canList) return yield* storage.list(PREFIX);
    const [index] = yield* storage.read([INDEX]);
    return attempt(() => JSON.parse(index).filter((name: string) => name.startsWith(PREFIX))) ?? [];
  }

  return {
    due,
    add,
    list,

    addFact(fact, line, version, reason, isPart) {
      const subject = isPart ? `each entry of "${fact}" that does not fit` : `"${fact}"`;
      const key = add(textOf({ ...recordOf(version), lines: new Map([[fact, line]]) }), fact);
      reporter.report(
        "INVALID_STORED_FACT",
        `${subject} is skipped: ${messageOf(reason)}. It is ` +
          `kept under "${key}". To convert stored facts, raise "version" and give "migrate"`,
      );
    },

    *write(lines) {
      const written: string[] = [];
      for (const [name, { text, fact }] of due) {
        try {
          yield* storage.write([[name, text]]);
          due.delete(name);
          written.push(name);
        } catch (error) {
          if (!lines.has(fact!)) throw error;
          reporter.saveFailed(error, name);
        }
      }
      if (written.length === 0 || storage.canList) return;
      const names = new Set([...yield* list(), ...written]);
      yield* storage.write([[INDEX, JSON.stringify([...names])]]);
    },
  };
}

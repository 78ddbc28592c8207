import { messageOf, SetpointError } from "../../error.ts";
import { hashOf } from "../../graph/mod.ts";
import { typeOf } from "../../codec/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import { readForeign } from "./foreign.ts";
import type { Settings } from "./options.ts";
import {
  isFields,
  type Line,
  lineOf,
  parseRecord,
  recordOf,
  renamed,
  type StoredRecord,
  textOf,
  valueOf,
} from "./record.ts";
import type { Reporter } from "./reporter.ts";
import { type Slot, type Steps, wait } from "./slot.ts";

/** Stands for all of the stored text, where a fact's key stands for that fact. */
const WHOLE = /* @__PURE__ */ Symbol();

/** What storage holds, as one system understands it, and what must be copied before it is replaced. */
export class Archive {
  /** Always of the system's version. */
  record: StoredRecord;
  /** Whether the stored text should be replaced even if no fact changes. */
  isOutdated = false;
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  readonly #slot: Slot;
  /** The text that `record` stands for. */
  #text = "";
  readonly #asides = new Map<string | symbol, [storageKey: string, text: string]>();

  constructor(runtime: Runtime, settings: Settings, reporter: Reporter, slot: Slot) {
    this.#runtime = runtime;
    this.#settings = settings;
    this.#reporter = reporter;
    this.#slot = slot;
    this.record = recordOf(settings.version);
  }

  get needsWriting(): boolean {
    return this.isOutdated || this.#asides.size > 0;
  }

  /** Takes in the slot's text. Throws, and changes nothing, if that must not be overwritten. */
  *refresh(): Steps {
    const { text } = this.#slot;
    if (text !== this.#text) {
      const record = this.#parse(text);
      this.record = record.version === this.#settings.version
        ? record
        : yield* this.#migrate(record);
      this.#text = text;
    }
    this.splitModules();
  }

  /** Turns Redux's `auth: { user }` and Directive's `"auth::user"` into `"auth.user"`. */
  splitModules({ lines }: StoredRecord = this.record): void {
    if (!this.#runtime.isNamespaced) return;
    for (const [given, line] of lines) {
      const key = this.#runtime.fullKey(given);
      if (key === given) continue;
      lines.delete(given);
      // A value under the name that is written now is the later one.
      if (!lines.has(key)) lines.set(key, renamed(line, given, key));
    }
    for (const namespace of this.#runtime.instances.keys()) {
      const line = lines.get(namespace);
      const slice = line && attempt(() => valueOf(line));
      if (!isFields(slice)) continue;
      lines.delete(namespace);
      for (const [name, value] of Object.entries(slice)) {
        lines.set(`${namespace}.${name}`, lineOf(`${namespace}.${name}`, value));
      }
    }
  }

  /** Reports a stored fact that cannot be used, and has it copied aside. */
  reject(key: string, line: Line, reason: unknown, version = this.record.version): void {
    const text = textOf({ ...recordOf(version), lines: new Map([[key, line]]) });
    this.#reporter.report(
      "INVALID_STORED_FACT",
      `"${key}" is skipped: ${messageOf(reason)}. It is kept under ${this.#putAside(key, text)}. ` +
        'To convert stored facts, raise "version" and give "migrate"',
    );
  }

  /** Makes the copies that are due. Throws if, for want of one, nothing may be overwritten. */
  *copyAside(): Steps {
    for (const [subject, [key, text]] of this.#asides) {
      try {
        yield* this.#slot.writeBeside(key, text);
        this.#asides.delete(subject);
        this.#reporter.resolved(key);
      } catch (error) {
        if (subject === WHOLE || !this.record.lines.has(subject as string)) throw error;
        this.#reporter.saveFailed(error, key);
      }
    }
  }

  /** Whether a fact's stored line is the only copy of a value that could not be used. */
  isProtected(key: string): boolean {
    return this.#asides.has(key);
  }

  /** Stores a record, unless it is what storage has. Gives whether it wrote. */
  *write(record: StoredRecord): Steps<boolean> {
    const text = textOf(record);
    const differs = text !== this.#slot.text;
    if (differs) yield* this.#slot.write(text);
    this.record = record;
    this.#text = text;
    this.isOutdated = false;
    return differs;
  }

  #parse(text: string): StoredRecord {
    const isFact = (key: string) => this.#runtime.facts.has(key);
    try {
      if (text) return parseRecord(text, (json) => readForeign(json, isFact));
    } catch (error) {
      if (error instanceof SetpointError) throw error;
      this.isOutdated = true;
      this.#reporter.report(
        "CORRUPT_STORAGE",
        `cannot load: ${messageOf(error)}. The text is kept under ${this.#putAside(WHOLE, text)}`,
      );
    }
    return recordOf(this.#settings.version);
  }

  *#migrate(old: StoredRecord): Steps<StoredRecord> {
    const { version, migrate } = this.#settings;
    if (old.version > version) {
      throw new SetpointError(
        "NEWER_VERSION",
        `it has version ${old.version}, and "version" is ${version}. Run the newer app`,
      );
    }
    if (!migrate) return { ...old, version };
    this.splitModules(old);
    const facts = [...old.lines].flatMap(([key, line]) => {
      try {
        return [[key, valueOf(line)]];
      } catch (error) {
        this.reject(key, line, error, old.version);
        return [];
      }
    });
    try {
      const result = yield* wait(migrate(Object.fromEntries(facts), old.version));
      if (!isFields(result)) throw new TypeError(`it must return the facts, not ${typeOf(result)}`);
      const { lines } = recordOf(version, result);
      // Storing the result at once means that `migrate` runs once, and so may make ids.
      this.isOutdated = true;
      return { ...old, version, lines };
    } catch (cause) {
      const message = `"migrate" failed for version ${old.version}: ${messageOf(cause)}`;
      throw new SetpointError("MIGRATION_FAILED", message, { cause });
    }
  }

  /** The key comes from the text, so no copy replaces another, and none is made twice. */
  #putAside(subject: string | symbol, text: string): string {
    const key = `${this.#settings.key}:aside:${hashOf(text)}`;
    this.#asides.set(subject, [key, text]);
    return `"${key}"`;
  }
}

/** Gives nothing if `read` throws: for text whose fault is, or will be, reported elsewhere. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

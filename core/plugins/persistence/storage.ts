import { typeOf } from "../../codec/mod.ts";
import { isThenable } from "../../graph/mod.ts";
import { type Steps, wait, waitAll } from "./steps.ts";
import type { PersistenceStorage } from "./types.ts";

/** The name of the record, which is under the plugin's key itself. */
export const RECORD = "";

/** The plugin's part of a storage: its `key`, and the keys `key:name`. Absent text is `""`. */
export class ScopedStorage {
  /** Whether keys can be listed and removed, so that each row can have its own. */
  readonly canList: boolean;
  /** Whether reading takes a wait. */
  isAsync = false;
  readonly #storage: PersistenceStorage & Partial<Pick<Storage, "length" | "key">>;
  readonly #key: string;

  constructor(storage: PersistenceStorage & Partial<Pick<Storage, "length" | "key">>, key: string) {
    this.#storage = storage;
    this.#key = key;
    const isWebStorage = storage.key && typeof storage.length === "number";
    this.canList = !!(storage.removeItem && (storage.getAllKeys || isWebStorage));
  }

  keyOf(name: string): string {
    return name === RECORD ? this.#key : `${this.#key}:${name}`;
  }

  *list(): Steps<string[]> {
    const storage = this.#storage;
    const prefix = `${this.#key}:`;
    const listed = storage.getAllKeys?.() ??
      Array.from({ length: storage.length! }, (_, index) => storage.key!(index) ?? "");
    this.isAsync ||= isThenable(listed);
    const keys = yield* wait(listed);
    return keys.filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length));
  }

  *read(names: string[]): Steps<string[]> {
    const answers = names.map((name) => this.#storage.getItem(this.keyOf(name)));
    this.isAsync ||= answers.some(isThenable);
    return (yield* waitAll(answers)).map((answer) => {
      const text = answer ?? "";
      if (typeof text === "string") return text;
      throw new TypeError(`getItem gave ${typeOf(text)}, not text`);
    });
  }

  /** Starts all the writes at once, which lets a storage make them one transaction. */
  *write(texts: [name: string, text: string][]): Steps {
    const storage = this.#storage;
    yield* waitAll(texts.map(([name, text]) => {
      const key = this.keyOf(name);
      return text || !storage.removeItem ? storage.setItem(key, text) : storage.removeItem(key);
    }));
  }
}

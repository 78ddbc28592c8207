import { typeOf } from "../../codec/mod.ts";
import { isThenable } from "../../graph/mod.ts";
import { type Steps, wait, waitAll } from "./steps.ts";
import type { PersistenceStorage } from "./types.ts";

/** The name of the record, which is under the plugin's key itself. */
export const RECORD = "";

/** The plugin's part of a storage: its `key`, and the keys `key:name`. Absent text is `""`. */
export interface ScopedStorage {
  /** Whether keys can be listed and removed, so that each row can have its own. */
  readonly canList: boolean;
  /** Whether reading takes a wait. */
  isAsync?: boolean;
  keyOf(name: string): string;
  /** Lists the names that start with `prefix`. */
  list(prefix: string): Steps<string[]>;
  read(names: string[]): Steps<string[]>;
  /** Starts all the writes at once, which lets a storage make them one transaction. */
  write(texts: [name: string, text: string][]): Steps<unknown>;
}

export function scopeStorage(
  storage: PersistenceStorage & Partial<Pick<Storage, "length" | "key">>,
  key: string,
): ScopedStorage {
  const keyOf = (name: string) => name === RECORD ? key : `${key}:${name}`;
  const isWebStorage = storage.key && typeof storage.length === "number";
  const scoped: ScopedStorage = {
    canList: !!(storage.removeItem && (storage.getAllKeys || isWebStorage)),
    keyOf,

    *list(prefix) {
      const keys = yield* wait(
        storage.getAllKeys?.() ??
          Array.from({ length: storage.length! }, (_, index) => storage.key!(index) ?? ""),
      );
      return keys.filter((it) => it.startsWith(keyOf(prefix))).map((it) =>
        it.slice(key.length + 1)
      );
    },

    *read(names) {
      const answers = names.map((name) => storage.getItem(keyOf(name)));
      scoped.isAsync ||= answers.some(isThenable);
      return (yield* waitAll(answers)).map((answer) => {
        const text = answer ?? "";
        if (typeof text === "string") return text;
        throw new TypeError(`getItem gave ${typeOf(text)}, not text`);
      });
    },

    write: (texts) =>
      waitAll(
        texts.map(([name, text]) =>
          text || !storage.removeItem
            ? storage.setItem(keyOf(name), text)
            : storage.removeItem(keyOf(name))
        ),
      ),
  };
  return scoped;
}

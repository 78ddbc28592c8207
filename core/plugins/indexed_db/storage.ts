import { checkOption } from "../check_option.ts";
import type { PersistenceStorage } from "../persistence/types.ts";
import { BlobKeeper, type StoredItem } from "./blobs.ts";
import { Database } from "./database.ts";

/** One object for each database, so that the stores of a page take turns at it. */
const storages = /* @__PURE__ */ new Map<string, IndexedDbStorage>();

/** What {@linkcode indexedDbStorage} returns. */
export interface IndexedDbStorage extends PersistenceStorage {
  /** Returns the text under `key`, or `undefined`. */
  getItem(key: string): Promise<string | undefined>;
  /** Resolves when `text` has been committed. */
  setItem(key: string, text: string): Promise<void>;
  /** Resolves when the removal has been committed. */
  removeItem(key: string): Promise<void>;
  /** Lists all keys. */
  getAllKeys(): Promise<string[]>;
}

/**
 * A storage for `persistencePlugin` in the IndexedDB database `name`. It has room for large caches,
 * and keeps Files and Blobs, so an upload can wait offline. On a server the plugin does nothing.
 *
 * ```ts no-run
 * import { indexedDbStorage, persistencePlugin } from "@setpoint/core/plugins";
 *
 * export const persistence = persistencePlugin({ key: "app", storage: indexedDbStorage() });
 * ```
 */
export function indexedDbStorage(name = "setpoint"): IndexedDbStorage {
  checkOption(typeof name === "string", "indexedDbStorage's name", "a string", name);
  if (!storages.has(name)) storages.set(name, createStorage(new Database(name)));
  return storages.get(name)!;
}

function createStorage(database: Database): IndexedDbStorage {
  const blobs = new BlobKeeper();
  return {
    customTypes: blobs.types,
    get isUnavailable() {
      return !("indexedDB" in globalThis || "document" in globalThis);
    },
    async getItem(key) {
      return blobs.unpack(key, await database.read<StoredItem>((items) => items.get(key)));
    },
    async setItem(key, text) {
      const item = blobs.pack(key, text);
      await database.write((items) => items.put(item, key));
    },
    async removeItem(key) {
      blobs.release(key);
      await database.write((items) => items.delete(key));
    },
    async getAllKeys() {
      return (await database.read<IDBValidKey[]>((items) => items.getAllKeys())).map(String);
    },
  };
}

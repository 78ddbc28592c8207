import type { CustomTypes } from "../../codec/mod.ts";

/** What the database has under a key: text, with the Files and Blobs that it names by id. */
export type StoredItem = string | { text: string; blobs: Map<string, Blob> } | undefined;

/** How the text format spells a Blob's id. In a user's string, the quotes would be escaped. */
const BLOB_ID = /"\$sp:type","Blob","([\w-]+)"/g;

/** Lets text stand for Files and Blobs, which IndexedDB stores beside it. */
export class BlobKeeper {
  readonly types: CustomTypes = {
    Blob: {
      is: (value) => value instanceof Blob,
      encode: (blob: Blob) => this.#ids.get(blob) ?? this.#register(newId(), blob),
      decode: (id: string) => this.#find(id) ?? missing(),
    },
  };
  readonly #ids = new WeakMap<Blob, string>();
  readonly #byId = new Map<string, WeakRef<Blob>>();
  /** The blobs of each stored text stay in reach, since that may be decoded or saved again later. */
  readonly #held = new Map<string, Blob[]>();

  /** The item that stores `text` under `key`. */
  pack(key: string, text: string): StoredItem {
    const blobs = new Map<string, Blob>();
    for (const [, id] of text.matchAll(BLOB_ID)) {
      const blob = this.#find(id);
      if (blob) blobs.set(id, blob);
    }
    this.release(key);
    if (blobs.size === 0) return text;
    this.#held.set(key, [...blobs.values()]);
    return { text, blobs };
  }

  /** The text of an item that was read from `key`. */
  unpack(key: string, item: StoredItem): string | undefined {
    this.release(key);
    if (typeof item !== "object") return item;
    for (const [id, blob] of item.blobs) if (!this.#find(id)) this.#register(id, blob);
    this.#held.set(key, [...item.blobs.keys()].map((id) => this.#find(id)!));
    return item.text;
  }

  release(key: string): void {
    this.#held.delete(key);
  }

  #find(id: string): Blob | undefined {
    return this.#byId.get(id)?.deref();
  }

  #register(id: string, blob: Blob): string {
    this.#ids.set(blob, id);
    this.#byId.set(id, new WeakRef(blob));
    return id;
  }
}

function newId(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

function missing(): never {
  throw new Error("its File or Blob is not in the database");
}

import { SetpointError } from "../../error.ts";
import { valueKey } from "../../graph/mod.ts";
import { damaged, type Head, isHead, refuseNewer } from "./format.ts";
import type { KvEntry, KvKey } from "./kv_store.ts";
import type { Settings } from "../settings.ts";

/** One operation may have 80 KiB of keys, and a commit may change some 130 that hold the id. */
const MAX_NAME_BYTES = 500;

/** A head with its text, put together. */
export interface StoredRecord {
  head: Head;
  text: string;
}

/** The keys of one id, and the reading of them. */
export class RecordKeys {
  readonly settings: Settings;
  readonly id: string;
  /** For error messages. */
  readonly name: string;
  readonly stateKey: KvKey;
  readonly leaseKey: KvKey;
  readonly inboxKey: KvKey;
  /** What the keys of its parts start with. */
  readonly partsKey: KvKey;

  constructor(settings: Settings, id: string) {
    const { prefix } = settings;
    this.settings = settings;
    this.id = id;
    this.name = valueKey([...prefix, id]);
    if (!isName(id) || isOver(MAX_NAME_BYTES, this.name)) {
      throw new SetpointError(
        "INVALID_ID",
        `${
          valueKey(id).slice(0, 60)
        } cannot be an id. Use a well-formed string that is not empty ` +
          `and, with the prefix, takes at most ${MAX_NAME_BYTES} bytes.`,
      );
    }
    this.stateKey = [...prefix, "state", id];
    this.leaseKey = [...prefix, "lease", id];
    this.inboxKey = [...prefix, "inbox", id];
    this.partsKey = [...prefix, "part", id];
  }

  /** A key under the prefix. */
  key(...parts: KvKey): KvKey {
    return [...this.settings.prefix, ...parts];
  }

  dueKey(at: number): KvKey {
    return this.key("due", at, this.id);
  }

  messageKey(number: number): KvKey {
    return this.key("message", this.id, number);
  }

  partKeys(parts: Head["parts"]): KvKey[] {
    return Array.from(
      { length: parts?.count ?? 0 },
      (_, n) => [...this.partsKey, parts!.generation, n],
    );
  }

  get(...keys: KvKey[]): Promise<readonly KvEntry[]> {
    return this.settings.db.get(`read ${this.name}`, keys);
  }

  /** The head in an entry, if there is one. Throws if it is newer or damaged. */
  headIn({ value, versionstamp }: KvEntry): Head | undefined {
    if (versionstamp === null) return;
    refuseNewer(value, this.name, this.settings.version);
    if (!isHead(value)) throw damaged(this.name, "it is not a durable system's");
    return value;
  }

  /** The record in `entry`, or a later one if that is replaced while its parts are being read. */
  async record(entry: KvEntry): Promise<StoredRecord | undefined> {
    const { clock, waitMs } = this.settings;
    const deadline = clock.now() + waitMs;
    for (let head; (head = this.headIn(entry));) {
      const text = head.parts ? await this.#join(head.parts) : head.text;
      if (text !== undefined) return { head, text };
      const [later] = await this.get(this.stateKey);
      if (later.versionstamp === entry.versionstamp) throw damaged(this.name, "a part is missing");
      if (clock.now() > deadline) throw this.busy();
      entry = later;
    }
  }

  /** The error for a call whose turn did not come. */
  busy(): SetpointError {
    return new SetpointError(
      "KV_BUSY",
      `${this.name} was still in use after ${this.settings.waitMs} ms, so this call did nothing. ` +
        'Try again, or raise "waitMs". A call made inside run() for the same id never gets a turn.',
    );
  }

  async #join(parts: Head["parts"]): Promise<string | undefined> {
    const decoder = new TextDecoder();
    let text = "";
    for (const { value } of await this.get(...this.partKeys(parts))) {
      if (!ArrayBuffer.isView(value)) return;
      text += decoder.decode(value as Uint8Array, { stream: true });
    }
    return text;
  }
}

/** Whether a value can be part of a key. A lone surrogate would be stored as U+FFFD, and collide. */
export function isName(value: unknown): value is string {
  return typeof value === "string" && value !== "" && !/\p{Surrogate}/u.test(value);
}

/** Whether a text takes more than so many bytes of UTF-8. */
export function isOver(bytes: number, text: string): boolean {
  // A UTF-16 unit takes one to three bytes, so most texts need not be copied to be measured.
  return text.length > bytes ||
    text.length * 3 > bytes && new TextEncoder().encode(text).length > bytes;
}

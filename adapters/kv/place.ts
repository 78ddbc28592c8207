import { SetpointError } from "../../core/error.ts";
import { valueKey } from "../../core/graph/value_key.ts";
import { damaged, type Head, isHead, refuseNewer } from "./format.ts";
import { askKv, type KvEntry, type KvKey } from "./kv_store.ts";
import type { Settings } from "./settings.ts";

/** One operation may have 80 KiB of keys, and has to delete all the parts of the largest record. */
const MAX_NAME_BYTES = 500;
/** The most keys that `getMany` takes. */
const KEYS_PER_READ = 10;

/** A head with its text, put together. */
export interface StoredRecord {
  head: Head;
  text: string;
}

/** The keys of one id, and the reading of them. */
export class Place {
  readonly settings: Settings;
  readonly id: string;
  /** For error messages. */
  readonly name: string;
  readonly stateKey: KvKey;
  readonly leaseKey: KvKey;
  /** What the keys of its parts start with. */
  readonly partsKey: KvKey;

  constructor(settings: Settings, id: string) {
    const { prefix } = settings;
    this.settings = settings;
    this.id = id;
    this.name = valueKey([...prefix, id]);
    // A lone surrogate is stored as U+FFFD, so two such ids would share a record.
    const isText = typeof id === "string" && id !== "" && !/\p{Surrogate}/u.test(id);
    if (!isText || new TextEncoder().encode(this.name).length > MAX_NAME_BYTES) {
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
    this.partsKey = [...prefix, "part", id];
  }

  dueKey(at: number): KvKey {
    return [...indexKey(this.settings), at, this.id];
  }

  partKeys(parts: Head["parts"]): KvKey[] {
    return Array.from(
      { length: parts?.count ?? 0 },
      (_, n) => [...this.partsKey, parts!.generation, n],
    );
  }

  get(...keys: KvKey[]): Promise<readonly KvEntry[]> {
    return askKv(`read ${this.name}`, () => this.settings.kv.getMany(keys));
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
    const reads = groupsOf(this.partKeys(parts), KEYS_PER_READ).map((keys) => this.get(...keys));
    const decoder = new TextDecoder();
    let text = "";
    for (const { value } of (await Promise.all(reads)).flat()) {
      if (!ArrayBuffer.isView(value)) return;
      text += decoder.decode(value as Uint8Array, { stream: true });
    }
    return text;
  }
}

/** What the keys of the index start with. A time and an id follow. */
export function indexKey({ prefix }: Settings): KvKey {
  return [...prefix, "due"];
}

/** Cuts a list into lists of at most `size`. */
export function groupsOf<T>(items: T[], size: number): T[][] {
  const length = Math.ceil(items.length / size);
  return Array.from({ length }, (_, n) => items.slice(n * size, (n + 1) * size));
}

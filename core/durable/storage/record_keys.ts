import { SetpointError } from "../../error.ts";
import { valueKey } from "../../graph/mod.ts";
import type { Settings } from "../settings.ts";
import { damaged, type Head, isHead, refuseNewer } from "./format.ts";
import type { KvEntry, KvKey } from "./kv_store.ts";
import { isName, isOver } from "./names.ts";

/** One operation may have 80 KiB of keys, and a commit may change some 130 that hold the id. */
const MAX_NAME_BYTES = 500;

/** The keys of one id. */
export class RecordKeys {
  readonly settings: Settings;
  readonly id: string;
  /** For error messages. */
  readonly name: string;
  readonly stateKey: KvKey;
  readonly leaseKey: KvKey;
  readonly inboxKey: KvKey;
  readonly timersKey: KvKey;

  constructor(settings: Settings, id: string) {
    this.settings = settings;
    this.id = id;
    this.name = valueKey([...settings.prefix, id]);
    if (!isName(id) || isOver(MAX_NAME_BYTES, this.name)) {
      const shown = valueKey(id).slice(0, 60);
      throw new SetpointError(
        "INVALID_ID",
        `${shown} cannot be an id. Use a well-formed string that is not empty and, with the ` +
          `prefix, takes at most ${MAX_NAME_BYTES} bytes.`,
      );
    }
    this.stateKey = this.key("state", id);
    this.leaseKey = this.key("lease", id);
    this.inboxKey = this.key("inbox", id);
    this.timersKey = this.key("timers", id);
  }

  /** A key under the prefix. */
  key(...parts: KvKey): KvKey {
    return [...this.settings.prefix, ...parts];
  }

  messageKey(number: number): KvKey {
    return this.key("message", this.id, number);
  }

  partKey({ generation, index }: { generation: string; index: number }): KvKey {
    return this.key("part", this.id, generation, index);
  }

  get(...keys: KvKey[]): Promise<readonly KvEntry[]> {
    return this.settings.db.get(`read ${this.name}`, keys);
  }

  /** The head in an entry, if there is one. Throws if the head is newer or damaged. */
  headIn({ value, versionstamp }: KvEntry): Head | undefined {
    if (versionstamp === null) return;
    refuseNewer(value, this.name, this.settings.version);
    if (!isHead(value)) throw damaged(this.name, "it is not a durable system's");
    return value;
  }

  /** The error for a call whose turn did not come. */
  busy(): SetpointError {
    return new SetpointError(
      "KV_BUSY",
      `${this.name} was still in use after ${this.settings.waitMs} ms, so this call did nothing. ` +
        'Try again, or raise "waitMs". A call made inside run() for the same id never gets a turn.',
    );
  }
}

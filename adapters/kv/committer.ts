import { settledValue } from "../../core/graph/journal.ts";
import { toRecord } from "../../core/graph/ledger.ts";
import { encode } from "../../core/history/codec.ts";
import { Attempt } from "../../core/reconcile/attempt.ts";
import { review } from "../../core/reconcile/changes/review.ts";
import type { Runtime } from "../../core/system/runtime.ts";
import { type Body, parseBody, type StoredWork } from "./format.ts";
import { checkBytes, checkSize, type Content, type Holder } from "./holder.ts";
import type { StoredRecord } from "./place.ts";
import { errorOf, isUnfinished } from "./work_entry.ts";
import type { WorkLog } from "./work_log.ts";

/** Turns a live system into records, and writes those that differ from the one before. */
export class Committer {
  readonly #runtime: Runtime;
  readonly #log: WorkLog;
  readonly #holder: Holder;
  #stored: Content | undefined;
  /** The requirements whose runs have ended since the last commit. */
  readonly ended = new Set<string>();

  constructor(runtime: Runtime, log: WorkLog, holder: Holder, record: StoredRecord | undefined) {
    this.#runtime = runtime;
    this.#log = log;
    this.#holder = holder;
    this.#stored = record && { ...record.head, text: record.text };
  }

  /** Commits the system as it is when this is called. The last commit also ends the lease. */
  async commit(isLast: boolean): Promise<void> {
    const ended = new Set(this.ended);
    this.ended.clear();
    let content: Content | undefined;
    try {
      content = this.#changedContent();
    } catch (error) {
      await this.#parkAsFailed(ended, error);
      throw error;
    }
    if (!content) return;
    await this.#holder.write(content, isLast);
    this.#stored = content;
  }

  /** What there is to store, unless it is stored already. Throws if it cannot be. */
  #changedContent(): Content | undefined {
    const { name, settings: { version } } = this.#holder.place;
    const stored = this.#stored;
    const body = this.#capture();
    const dueAt = this.#dueAt(body.work);
    const text = encode(body, (bytes) => checkBytes(bytes, name));
    if (text === stored?.text && dueAt === stored.dueAt && version === stored.version) return;
    checkSize(text, name);
    // A value that was changed in place has passed no check, and would fail every later load.
    this.#runtime.checkFacts(body.facts);
    return { text, dueAt, version };
  }

  #capture(): Body {
    const { facts, reconciler } = this.#runtime;
    review();
    let hidesWrites = false;
    const lines = [...facts].map(([key, fact]) => {
      const value = settledValue(fact, (journal) => journal instanceof Attempt);
      hidesWrites ||= !Object.is(value, fact.stored);
      return { key, value };
    });
    return {
      facts: toRecord(lines),
      work: this.#log.entries(hidesWrites),
      disabled: [...reconciler.constraints.values()].filter((c) => !c.enabled).map((c) => c.id),
    };
  }

  #dueAt(work: StoredWork[]): number | null {
    const { isSettled, alarms } = this.#runtime.reconciler;
    if (!isSettled || work.some(isUnfinished)) return 0;
    let soonest = Infinity;
    for (const { at = Infinity } of alarms) soonest = Math.min(soonest, at);
    return soonest === Infinity ? null : soonest;
  }

  /**
   * Keeps the old facts, and marks as failed the runs whose results cannot be stored. Left pending,
   * they would be run again by every load, which would then fail in the same way.
   */
  async #parkAsFailed(ids: Set<string>, error: unknown): Promise<void> {
    if (!this.#stored || ids.size === 0) return;
    const body = parseBody(this.#stored.text, this.#holder.place.name);
    const work = body.work.map((entry): StoredWork =>
      ids.has(entry.id) && isUnfinished(entry)
        ? { id: entry.id, key: entry.key, state: "failed", error: errorOf(error) }
        : entry
    );
    await this.#holder.write({ ...this.#stored, text: encode({ ...body, work }) }, true);
  }
}

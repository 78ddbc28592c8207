import type { System } from "../../contract/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { sameValue } from "../../graph/mod.ts";
import { type Handover, isUnfinished, type SavedWork } from "../../reconcile/mod.ts";
import { dropOf } from "../events/dropped.ts";
import { type Message, NO_EVENTS, type TakenEvents } from "../events/inbox.ts";
import type { Content, RecordWriter } from "../leases/record_writer.ts";
import type { Permits } from "../limits/permits.ts";
import { type Body, needsFormat2, parseBody } from "../storage/format.ts";
import type { StoredRecord } from "../storage/read_record.ts";
import { checkFacts, type State, stateOf } from "../system_access.ts";
import { BodyEncoder } from "./body_encoder.ts";
import { deleteAtOf } from "./delete_at.ts";
import { asFailed, isStandingFailure } from "./saved_work.ts";
import { inspecting } from "./state.ts";
import { tagsOf } from "./tags.ts";

/** Turns a live system into records, and writes those that differ from the one before. */
export class Committer {
  /** The requirements whose runs have ended, or made progress final, since the last commit. */
  readonly ended = new Set<string>();
  /** The events that were taken from the inbox since the last commit. */
  taken: TakenEvents = { numbers: [], dropped: [] };
  /** The one among those events that made the system unfit to store. */
  culprit: Message | undefined;
  readonly #system: System;
  readonly #handover: Handover;
  readonly #writer: RecordWriter;
  readonly #permits: Permits;
  readonly #encoder: BodyEncoder;
  #stored: Content | undefined;

  constructor(
    system: System,
    handover: Handover,
    writer: RecordWriter,
    permits: Permits,
    record: StoredRecord | undefined,
  ) {
    this.#system = system;
    this.#handover = handover;
    this.#writer = writer;
    this.#permits = permits;
    this.#encoder = new BodyEncoder(writer.keys);
    this.#stored = record && { ...record.head, chunks: [record.text] };
  }

  /** Commits the system as it is when this is called. The last commit also ends the lease. */
  async commit(isLast: boolean): Promise<void> {
    const ended = new Set(this.ended);
    const { taken } = this;
    this.taken = { numbers: [], dropped: [] };
    this.ended.clear();
    let content: Content | undefined;
    try {
      content = this.#changedContent();
    } catch (error) {
      this.#writer.inbox.reopen();
      if (this.culprit) throw await this.#drop(this.culprit, error);
      await this.#parkAsFailed(ended, error);
      throw error;
    }
    this.culprit = undefined;
    if (!content) return await this.#writer.keep(taken, isLast);
    await this.#writer.write(content, taken, isLast);
    this.#stored = content;
  }

  /** Whether a commit now could be stored. */
  get isFit(): boolean {
    try {
      this.#changedContent();
      return true;
    } catch {
      // The next commit raises the error.
      return false;
    }
  }

  /** Whether the id has no work, and the time that `deleteAt` gives has come. */
  get isExpired(): boolean {
    const { settings } = this.#writer.keys;
    if (!settings.deleteAt || !this.isFit) return false;
    const { saved, hidesWrites } = this.#handover.exportState();
    const { deleteAt = Infinity } = this.#times(saved.work, hidesWrites);
    return deleteAt <= settings.clock.now();
  }

  /** The state in the latest commit. */
  storedState(): State {
    const { keys } = this.#writer;
    return inspecting(keys, parseBody(this.#stored!.chunks.join(""), keys), stateOf);
  }

  /** What there is to store, unless it is stored already. Throws if it cannot be. */
  #changedContent(): Content | undefined {
    const { facts, saved, hidesWrites } = this.#handover.exportState();
    const body = { facts, ...saved };
    // Before the due time, since a derivation that `tags` reads may set a `hasPassed` alarm.
    const tags = this.#tags(body, hidesWrites);
    const { dueAt } = this.#times(body.work, hidesWrites);
    const { version } = this.#writer.keys.settings;
    const waitsFor = this.#permits.waitsFor();
    const content = this.#contentOf(body, { version, dueAt, tags, waitsFor });
    if (this.#stored && isSame(content, this.#stored)) return;
    // A value that was changed in place has passed no check, and would fail every later load.
    this.#encoder.checkFacts(body, (unchecked) => checkFacts(this.#system, unchecked));
    return content;
  }

  /** The tags go with the facts that are stored, which are not always those of the live system. */
  #tags(body: Body, hidesWrites: boolean): string[] | undefined {
    const { keys } = this.#writer;
    // Code that has no `tags` leaves those of other code alone.
    if (!keys.settings.tags) return this.#stored?.tags;
    if (!hidesWrites) return tagsOf(keys, this.#system);
    return inspecting(keys, body, (system) => tagsOf(keys, system));
  }

  /** An id with no work is due when it may be deleted. Failed work counts, as it can be retried. */
  #times(work: SavedWork[], hidesWrites: boolean): { dueAt: number | null; deleteAt?: number } {
    const { keys, lease } = this.#writer;
    const wanted = hidesWrites ? undefined : deleteAtOf(keys, this.#system);
    const dueAt = this.#handover.dueAt(work);
    if (wanted === undefined || dueAt !== null || work.some(isStandingFailure)) return { dueAt };
    // A timed event keeps the id until its time, when the question comes up again.
    const { at = wanted } = Object(lease.found.timers.value);
    const deleteAt = Math.max(wanted, at);
    return { dueAt: deleteAt, deleteAt };
  }

  #contentOf(body: Body, fields: Omit<Content, "format" | "failed" | "chunks">): Content {
    const { version, dueAt, tags, waitsFor } = fields;
    const failed = body.work.some(isStandingFailure) || undefined;
    // Code that knows only format 1 would leave the indexes behind.
    const format = tags || failed || needsFormat2(body) ? 2 : 1;
    return { format, version, dueAt, tags, failed, waitsFor, chunks: this.#encoder.encode(body) };
  }

  /** Drops one event, and gives the error that says so. Those before it are applied again. */
  async #drop({ number, bytes }: Message, cause: unknown): Promise<SetpointError> {
    const { keys } = this.#writer;
    const error = new SetpointError(
      Object(cause).code ?? "USER_CODE_FAILED",
      `An event for ${keys.name} is dropped, since its effect cannot be stored. ${
        messageOf(cause)
      }`,
      { cause },
    );
    await this.#writer.keep({ numbers: [number], dropped: [dropOf(keys, bytes, error)] }, true);
    return error;
  }

  /**
   * Keeps the old facts, and marks as failed the runs whose results cannot be stored. Left pending,
   * they would be run again by every load, which would then fail in the same way.
   */
  async #parkAsFailed(ended: Set<string>, error: unknown): Promise<void> {
    if (!this.#stored || ended.size === 0) return;
    const body = parseBody(this.#stored.chunks.join(""), this.#writer.keys);
    const work = body.work.map((entry) =>
      ended.has(entry.id) && isUnfinished(entry) ? asFailed(entry, error) : entry
    );
    await this.#writer.write(this.#contentOf({ ...body, work }, this.#stored), NO_EVENTS, true);
  }
}

function isSame(a: Content, b: Content): boolean {
  return a.dueAt === b.dueAt && a.version === b.version && a.failed === b.failed &&
    sameValue(a.tags, b.tags) && sameValue(a.waitsFor, b.waitsFor) &&
    isSameText(a.chunks, b.chunks);
}

function isSameText(a: string[], b: string[]): boolean {
  return a.length === b.length ? a.every((chunk, n) => chunk === b[n]) : a.join("") === b.join("");
}

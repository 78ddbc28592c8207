import { type Handover, isUnfinished } from "../../reconcile/mod.ts";
import { checkFacts, type State, stateOf } from "../system_access.ts";
import { asFailed } from "./saved_work.ts";
import type { System } from "../../contract/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { sameValue } from "../../graph/mod.ts";
import { encode } from "../../codec/mod.ts";
import { type Body, needsFormat2, parseBody } from "../storage/format.ts";
import { checkBytes, checkSize, type Content, type RecordWriter } from "../leases/record_writer.ts";
import type { StoredRecord } from "../storage/record_keys.ts";
import { inspecting } from "./state.ts";
import { tagsOf } from "./tags.ts";

/** Turns a live system into records, and writes those that differ from the one before. */
export class Committer {
  readonly #system: System;
  readonly #handover: Handover;
  readonly #holder: RecordWriter;
  #stored: Content | undefined;
  /** The requirements whose runs have ended, or made progress final, since the last commit. */
  readonly ended = new Set<string>();
  /** The numbers of the events that were applied since the last commit. */
  readonly applied: number[] = [];
  /** The one among them that made the system unfit to store. */
  culprit: number | undefined;

  constructor(
    system: System,
    handover: Handover,
    holder: RecordWriter,
    record: StoredRecord | undefined,
  ) {
    this.#system = system;
    this.#handover = handover;
    this.#holder = holder;
    this.#stored = record && { ...record.head, text: record.text };
  }

  /** Commits the system as it is when this is called. The last commit also ends the lease. */
  async commit(isLast: boolean): Promise<void> {
    const ended = new Set(this.ended);
    const applied = this.applied.splice(0);
    this.ended.clear();
    let content: Content | undefined;
    try {
      content = this.#changedContent();
    } catch (error) {
      this.#holder.inbox.reopen();
      if (this.culprit !== undefined) throw await this.#drop(this.culprit, error);
      await this.#parkAsFailed(ended, error);
      throw error;
    }
    this.culprit = undefined;
    if (!content) return await this.#holder.keep(applied, isLast);
    await this.#holder.write(content, applied, isLast);
    this.#stored = content;
  }

  /** Whether a commit now could be stored. */
  get isFit(): boolean {
    try {
      this.#changedContent();
      return true;
    } catch {
      // The next commit raises it.
      return false;
    }
  }

  /** The state in the latest commit. */
  storedState(): State {
    const { keys } = this.#holder;
    return inspecting(keys, parseBody(this.#stored!.text, keys.name), stateOf);
  }

  /** What there is to store, unless it is stored already. Throws if it cannot be. */
  #changedContent(): Content | undefined {
    const { name, settings: { version } } = this.#holder.keys;
    const { facts, saved, hidesWrites } = this.#handover.exportState();
    const body = { facts, ...saved };
    // Before the due time, since a derivation that it reads may set a `hasPassed` alarm.
    const tags = this.#tags(body, hidesWrites);
    const content = contentOf(name, body, {
      version,
      dueAt: this.#handover.dueAt(body.work),
      tags,
    });
    if (this.#stored && isSame(content, this.#stored)) return;
    checkSize(content.text, name);
    // A value that was changed in place has passed no check, and would fail every later load.
    checkFacts(this.#system, body.facts);
    return content;
  }

  /** The tags go with the facts that are stored, which are not always those of the live system. */
  #tags(body: Body, hidesWrites: boolean): string[] | undefined {
    const { keys } = this.#holder;
    // Code that has no `tags` leaves those of other code alone.
    if (!keys.settings.tags) return this.#stored?.tags;
    if (!hidesWrites) return tagsOf(keys, this.#system);
    return inspecting(keys, body, (system) => tagsOf(keys, system));
  }

  /** Deletes one event, and gives the error that says so. Those before it are applied again. */
  async #drop(number: number, cause: unknown): Promise<SetpointError> {
    await this.#holder.keep([number], true);
    const message = `An event for ${this.#holder.keys.name} is dropped, since its effect cannot ` +
      `be stored. ${messageOf(cause)}`;
    return new SetpointError(Object(cause).code ?? "USER_CODE_FAILED", message, { cause });
  }

  /**
   * Keeps the old facts, and marks as failed the runs whose results cannot be stored. Left pending,
   * they would be run again by every load, which would then fail in the same way.
   */
  async #parkAsFailed(ended: Set<string>, error: unknown): Promise<void> {
    const holder = this.#holder;
    if (!this.#stored || ended.size === 0) return;
    const body = parseBody(this.#stored.text, holder.keys.name);
    const work = body.work.map((entry) =>
      ended.has(entry.id) && isUnfinished(entry) ? asFailed(entry, error) : entry
    );
    await holder.write(contentOf(holder.keys.name, { ...body, work }, this.#stored), [], true);
  }
}

function contentOf(
  name: string,
  body: Body,
  { version, dueAt, tags }: Pick<Content, "version" | "dueAt" | "tags">,
): Content {
  const failed = body.work.some(({ state, lapsed }) => state === "failed" && !lapsed) || undefined;
  const text = encode(body, undefined, (bytes) => checkBytes(bytes, name));
  // Code that knows only format 1 would leave the indexes behind.
  return {
    format: tags || failed || needsFormat2(body) ? 2 : 1,
    version,
    dueAt,
    tags,
    failed,
    text,
  };
}

function isSame(a: Content, b: Content): boolean {
  return a.text === b.text && a.dueAt === b.dueAt && a.version === b.version &&
    a.failed === b.failed && sameValue(a.tags, b.tags);
}

import { decode } from "../../codec/mod.ts";
import type { System } from "../../contract/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { after, type Cancel } from "../../timer.ts";
import { dropOf } from "../events/dropped.ts";
import type { Message } from "../events/inbox.ts";
import type { RecordWriter } from "../leases/record_writer.ts";
import { follow } from "../storage/follow.ts";
import { isDestroyed, reportError, review } from "../system_access.ts";
import type { CommitGate } from "./commit_gate.ts";
import type { Committer } from "./committer.ts";

/** Most activations are over before this, and never have to watch their inbox. */
const WATCH_AFTER_MS = 20;
const POLL_MS = 250;
/** A commit keeps a copy of each event that it drops, and has room for so many. */
const DROPS_PER_COMMIT = 4;

/** Applies the events in an id's inbox to its live system. */
export class InboxProcessor {
  readonly #system: System;
  readonly #writer: RecordWriter;
  readonly #gate: CommitGate;
  readonly #committer: Committer;
  #isOpen = false;
  #latest = Promise.resolve();
  #stopWatching: Cancel;

  constructor(system: System, writer: RecordWriter, gate: CommitGate, committer: Committer) {
    const { keys } = writer;
    const { clock, db } = keys.settings;
    this.#system = system;
    this.#writer = writer;
    this.#gate = gate;
    this.#committer = committer;
    // A poll also finds out that an idle lease was taken over. With no polls, that has to be watched.
    const watched = db.kv.watchesAllWriters ? [keys.inboxKey, keys.leaseKey] : [keys.inboxKey];
    this.#stopWatching = after(clock, WATCH_AFTER_MS, () => {
      this.#stopWatching = follow(keys, watched, POLL_MS, () => this.check());
    });
  }

  /**
   * Applies the events that were stored before the record's work could start, and says whether
   * there were any. Work that they cancel must not start only because they were applied late.
   */
  async applyEarly(): Promise<boolean> {
    const { inbox, lease, keys } = this.#writer;
    const { dueAt, waitsFor } = Object(lease.found.state.value);
    const end = inbox.earlyUntil(dueAt);
    const mayStartNow = waitsFor || dueAt <= keys.settings.clock.now();
    if (end === undefined || !mayStartNow) return false;
    const early = (await inbox.peek()).filter(({ number }) => number < end);
    if (isDestroyed(this.#system)) return false;
    this.#applyAll(early);
    inbox.reopen();
    return early.length > 0;
  }

  /** Lets events be applied, and applies those that are known to wait. */
  open(): Promise<void> {
    this.#isOpen = true;
    return this.#process();
  }

  close(): void {
    this.#isOpen = false;
  }

  end(): void {
    this.close();
    this.#stopWatching();
  }

  /** Looks for new events, and has them applied and committed. */
  async check(): Promise<void> {
    const { keys, lease, inbox } = this.#writer;
    const [inboxEntry, leaseEntry] = await keys.get(keys.inboxKey, keys.leaseKey);
    lease.notice(leaseEntry);
    inbox.update(inboxEntry);
    if (!this.#isOpen || !inbox.hasMore) return;
    await this.#process();
    this.#gate.catchUp();
  }

  #process(): Promise<void> {
    const done = this.#latest.then(async () => {
      const { inbox } = this.#writer;
      while (this.#isOpen && inbox.hasMore) {
        const hasUncommitted = this.#committer.taken.numbers.length > 0;
        const [messages] = await Promise.all([inbox.peek(), hasUncommitted && this.#gate.commit()]);
        if (!this.#isOpen) return;
        this.#applyAll(messages);
        this.#gate.open(true);
      }
    });
    this.#latest = done.catch(() => {});
    return done;
  }

  /** Stops at an event that makes the system unfit to store, which the next commit then drops. */
  #applyAll(messages: Message[]): void {
    const { inbox } = this.#writer;
    const committer = this.#committer;
    const { numbers, dropped } = committer.taken;
    // A callback, a run or new code may have done that already, and then no event is to blame.
    let isFit = committer.isFit;
    let isCutShort = false;
    for (const message of messages) {
      const wasFit = isFit;
      this.#apply(message);
      numbers.push(message.number);
      isFit = committer.isFit;
      if (wasFit && !isFit) committer.culprit = message;
      isCutShort = wasFit && !isFit || dropped.length === DROPS_PER_COMMIT;
      if (isCutShort) break;
    }
    inbox.pass(numbers);
    if (isCutShort) inbox.reopen();
  }

  #apply({ bytes }: Message): void {
    const { keys } = this.#writer;
    let event: { type: string } | undefined;
    try {
      const text = new TextDecoder().decode(bytes as Uint8Array);
      event = decode(text, `event for ${keys.name}`, keys.settings.types) as { type: string };
      this.#system.dispatch(event);
    } catch (cause) {
      const sourceId = String(event?.type ?? "unknown");
      const error = new SetpointError(
        cause instanceof SetpointError ? cause.code : "USER_CODE_FAILED",
        `The event "${sourceId}" for ${keys.name} failed, and is dropped: ${messageOf(cause)}`,
        { source: "system", sourceId, cause },
      );
      this.#committer.taken.dropped.push(dropOf(keys, bytes, error));
      reportError(this.#system, error);
    }
    // Each event is a change of its own, as if it had come alone.
    review();
  }
}

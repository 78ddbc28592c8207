import { isDestroyed, reportError, review } from "../system_access.ts";
import type { System } from "../../contract/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { decode } from "../../codec/mod.ts";
import { after, type Cancel } from "../../timer.ts";
import type { Committer } from "./committer.ts";
import { follow } from "../storage/follow.ts";
import type { CommitGate } from "./commit_gate.ts";
import type { RecordWriter } from "../leases/record_writer.ts";
import type { Message } from "../events/inbox.ts";

/** Most visits are over before this, and never have to watch their inbox. */
const WATCH_AFTER_MS = 20;
const POLL_MS = 250;

/** Applies the events in an id's inbox to its live system. */
export class InboxProcessor {
  readonly #system: System;
  readonly #holder: RecordWriter;
  readonly #gate: CommitGate;
  readonly #committer: Committer;
  #isOpen = false;
  #latest = Promise.resolve();
  #stop: Cancel;

  constructor(system: System, holder: RecordWriter, gate: CommitGate, committer: Committer) {
    const { keys } = holder;
    this.#system = system;
    this.#holder = holder;
    this.#gate = gate;
    this.#committer = committer;
    this.#stop = after(keys.settings.clock, WATCH_AFTER_MS, () => {
      this.#stop = follow(keys, keys.inboxKey, POLL_MS, () => this.check());
    });
  }

  /**
   * Applies the events that were stored before the record's due time, if that has come since, and
   * says whether there were any. Work that they cancel must not start because they were left lying.
   */
  async applyEarly(): Promise<boolean> {
    const { inbox, lease, keys } = this.#holder;
    const { dueAt } = Object(lease.found.state.value);
    const end = inbox.earlyUntil(dueAt);
    if (end === undefined || dueAt > keys.settings.clock.now()) return false;
    const early = (await inbox.peek()).filter(({ number }) => number < end);
    if (isDestroyed(this.#system)) return false;
    this.#applyAll(early);
    inbox.reopen();
    return early.length > 0;
  }

  /** Lets events be applied, and applies those that are known to wait. */
  open(): Promise<void> {
    this.#isOpen = true;
    return this.#deliver();
  }

  close(): void {
    this.#isOpen = false;
  }

  end(): void {
    this.close();
    this.#stop();
  }

  /** Looks for new events, and has them applied and committed. */
  async check(): Promise<void> {
    const { keys, lease, inbox } = this.#holder;
    const [entry, leaseEntry] = await keys.get(keys.inboxKey, keys.leaseKey);
    lease.notice(leaseEntry);
    inbox.update(entry);
    if (!this.#isOpen || !inbox.hasMore) return;
    await this.#deliver();
    this.#gate.catchUp();
  }

  #deliver(): Promise<void> {
    const done = this.#latest.then(async () => {
      const { inbox } = this.#holder;
      const { applied } = this.#committer;
      while (this.#isOpen && inbox.hasMore) {
        const [messages] = await Promise.all([
          inbox.peek(),
          applied.length > 0 && this.#gate.commit(),
        ]);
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
    const { inbox } = this.#holder;
    const committer = this.#committer;
    // A callback, a run or new code may have done that already, and then no event is to blame.
    let isFit = committer.isFit;
    for (const message of messages) {
      const wasFit = isFit;
      this.#apply(message);
      committer.applied.push(message.number);
      isFit = committer.isFit;
      if (isFit || !wasFit) continue;
      committer.culprit = message.number;
      break;
    }
    inbox.pass(committer.applied);
    if (committer.culprit !== undefined) inbox.reopen();
  }

  #apply({ bytes }: Message): void {
    const { name } = this.#holder.keys;
    let event: { type: string } | undefined;
    try {
      const text = new TextDecoder().decode(bytes as Uint8Array);
      event = decode(text, `event for ${name}`) as { type: string };
      this.#system.dispatch(event);
    } catch (cause) {
      const sourceId = String(event?.type ?? "unknown");
      reportError(
        this.#system,
        new SetpointError(
          cause instanceof SetpointError ? cause.code : "USER_CODE_FAILED",
          `The event "${sourceId}" for ${name} failed, and is dropped: ${messageOf(cause)}`,
          { source: "system", sourceId, cause },
        ),
      );
    }
    // Each event is a change of its own, as if it had come alone.
    review();
  }
}

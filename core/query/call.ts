import { SetpointError } from "../error.ts";
import { batch, guard, UNSET, untracked, valueKey, type Write } from "../graph/mod.ts";
import type { Outcome } from "../task/mod.ts";
import { after, type Cancel } from "../timer.ts";
import {
  acceptPatches,
  type CallLayer,
  giveUpPatches,
  layPatches,
  liftPatches,
} from "./call_patches.ts";
import { callContext } from "./context.ts";
import { insertInOrder, removeFrom } from "./lists.ts";
import { noteRound, runTask } from "./loops.ts";
import type { Trigger } from "./presence.ts";
import { errorOf, Reply } from "./reply.ts";
import { isUnanswered } from "./requests.ts";
import { Row } from "./row.ts";
import type { Sender } from "./sender.ts";
import { stamp } from "./stamp.ts";
import type { MutationCall } from "./types.ts";

/** What is stored of a call, under its idempotency key. */
export interface StoredCall {
  readonly input: unknown;
  readonly order: number;
  /** Whether the call has failed before, so that the entries' data may have its change. */
  readonly isInDoubt?: boolean;
  /** The error's message, if the call has failed. */
  readonly error?: string;
}

/** What an attempt gives in place of a result or an error when the call has to wait. */
export const PAUSED: unique symbol = /* @__PURE__ */ Symbol();

/** The first and the longest wait of a call that goes unanswered. */
const FIRST_BACKOFF_MS = 500;
const MAX_BACKOFF_MS = 30_000;

/** One call of a mutation: when it is sent, and what its end brings about. */
export class Call extends Row {
  declare readonly parent: Sender;
  declare readonly item: string;
  declare input: unknown;
  /** The call's place among those of all mutations, also across reloads and tabs. */
  declare order: number;
  declare isInDoubt: boolean | undefined;
  declare error: Error | null;
  declare reply: Reply;
  /** The stamp of `send`. */
  declare sentAt: number;
  /** The stamp from which the server may have carried the call out. `Infinity` before that. */
  declare startedAt: number;
  /** The call's patches, and what it is expected to invalidate. */
  declare layers: CallLayer[];
  state: MutationCall<unknown>["state"] = "failed";
  /** The key of the call's queue, while it is in one. */
  #queue: string | undefined;
  /** Withdraws the call's task, while it has one. */
  #withdraw: Cancel | undefined;
  /** Whether the call has waited for the network or was restored. If so, it waits again when unanswered. */
  #hasWaited: boolean | undefined;
  #backoffMs = FIRST_BACKOFF_MS;
  #cancelBackoff: Cancel | undefined;

  /** True from `begin` until the call has ended or is dropped. */
  get isPending(): boolean {
    return this.parent.pending.has(this);
  }

  /** Whether the call waits for the network. */
  get isPaused(): boolean {
    return this.state === "waiting" && (!this.parent.isOnline || !!this.#cancelBackoff);
  }

  /** Takes its place in its queue and lays its patches, now that its row has been written. */
  begin(isRestored?: boolean): void {
    const sender = this.parent;
    const { client } = sender;
    const { input, order, isInDoubt, error } = this.stored as StoredCall;
    this.input = input;
    this.order = order;
    this.isInDoubt = isInDoubt;
    this.error = error === undefined ? null : new Error(error);
    this.reply = new Reply();
    this.reply.promise.id = this.item;
    client.lastOrder = Math.max(client.lastOrder, order);
    sender.touch();
    if (this.error) return;

    this.sentAt = stamp();
    this.startedAt = isRestored || isInDoubt ? 0 : Infinity;
    this.layers = [];
    this.state = "waiting";
    sender.pending.add(this);
    this.#hasWaited = isRestored || !sender.isOnline;
    noteRound(this);
    let hasThrown = false;
    // This only takes note, since a patch may throw while the graph is in mid-update.
    const onError = (error: unknown) => {
      if (!hasThrown) client.schedule({ parent: sender, step: () => this.#onPatchError(error) });
      hasThrown = true;
    };
    guard(() =>
      untracked(() => {
        this.#joinQueue(sender.options.queue?.(input));
        layPatches(this, onError);
      }), onError);
    this.schedule();
  }

  restore(value: unknown, write: Write): void {
    if (this.reply) return;
    write(this, value);
    if (this.stored === value) this.begin(true);
    else this.unlist();
  }

  refresh(trigger?: Trigger): void {
    if (trigger || !this.parent.canRun) this.#endBackoff();
    this.parent.touch();
    this.schedule();
  }

  step(): void {
    const sender = this.parent;
    if (!this.isPending || this.#withdraw) return;
    this.#hasWaited ||= !sender.isOnline;
    const [first = this] = sender.client.queues.get(this.#queue!) ?? [];
    if (first !== this || this.#cancelBackoff || !this.#maySend) return;
    this.#withdraw = runTask(
      this,
      { id: this.item, input: this.input },
      (outcome) => this.#endTask(outcome),
      () => this.reply.promise.isHeard,
      () => this.#setState("waiting"),
    );
  }

  /** Makes one attempt by `send`, unless the call has to wait. `signal` aborts at the attempt's timeout. */
  async attempt(send: () => unknown, signal: AbortSignal): Promise<unknown> {
    const saving = this.parent.beforeAttempt?.(this);
    if (saving) await saving;
    if (signal.aborted || !this.#maySend) return PAUSED;
    this.startedAt = Math.min(this.startedAt, stamp());
    this.#setState("running");
    try {
      return await send();
    } catch (error) {
      // An attempt that has timed out has been dealt with.
      if (this.#withdraw && !signal.aborted && this.#waitAfter(error)) return PAUSED;
      throw error;
    }
  }

  /**
   * Accepts or fails the call, and sends nothing. This is also how another tab's outcome arrives.
   * A failed call stays stored only if it `isKept`.
   */
  end(outcome: Outcome, isKept?: boolean): void {
    if (!this.isPending) return;
    if ("error" in outcome) {
      const { input, order } = this;
      this.#fail(outcome.error);
      this.#store(isKept ? { input, order, isInDoubt: true, error: this.error!.message } : UNSET);
    } else {
      this.#leave();
      this.unlist();
      this.reply.resolve(outcome.value);
      acceptPatches(this, outcome.value);
    }
  }

  /** Drops the call. One that is running goes on, and keeps its place in its queue until it ends. */
  remove(isReset?: boolean): void {
    const wasPending = this.parent.pending.delete(this);
    if (this.state !== "running") this.#abandon(droppedError(this.parent));
    this.unlist();
    if (!wasPending) return;
    if (isReset) liftPatches(this);
    else giveUpPatches(this);
  }

  close(reason: Error): void {
    // A store that is destroyed goes on showing what it did.
    if (this.isPending && !this.parent.runtime.isDestroyed) liftPatches(this);
    this.#abandon(reason);
  }

  /** Takes the call off its mutation's list, and out of storage. */
  unlist(): void {
    this.parent.byId.delete(this.id);
    this.parent.touch();
    this.#store(UNSET);
  }

  /** A waiting call goes by its row, which an event that throws may undo, and another tab may fail. */
  protected changed(): void {
    if (this.state !== "waiting" || !this.isPending) return;
    if (this.stored === UNSET) return this.remove();
    const { error } = this.stored as StoredCall;
    if (error !== undefined) this.#fail(new Error(error));
  }

  get #maySend(): boolean {
    return this.isPending && this.parent.canRun && this.parent.mayStart?.(this) !== false;
  }

  /** Whether the call is one of an outbox, whose user may be long gone. */
  get #isDeferred(): boolean | undefined {
    return this.#hasWaited && !this.parent.failsUnanswered;
  }

  #fail(error: unknown): void {
    this.#abandon(error);
    this.error = errorOf(error);
    this.state = "failed";
    this.parent.lastFailed = this;
    giveUpPatches(this);
  }

  #onPatchError(error: unknown): void {
    // A call that the server may have cannot be failed here.
    const canFail = this.isPending && this.startedAt === Infinity;
    if (canFail) this.#finish({ error });
    this.parent.report(error, canFail && this.reply.promise.isHeard);
  }

  /** Has the call wait after an attempt that threw, if that is to use up no attempt. Says whether. */
  #waitAfter(error: unknown): boolean {
    const sender = this.parent;
    if (!sender.isOnline) return true;
    if (!this.#isDeferred || !this.isPending || !isUnanswered(sender, error)) return false;
    this.#cancelBackoff = after(sender.runtime.clock, this.#backoffMs, () => {
      this.#endBackoff();
      this.schedule();
    });
    this.#backoffMs = Math.min(2 * this.#backoffMs, MAX_BACKOFF_MS);
    return true;
  }

  #endTask(outcome: Outcome): void {
    this.#withdraw = undefined;
    const hasFailed = "error" in outcome;
    const isPaused = hasFailed ? this.#waitAfter(outcome.error) : outcome.value === PAUSED;
    if (!this.isPending) {
      // The call was dropped while it ran, so only its caller hears of the end.
      if (!hasFailed && !isPaused) this.reply.resolve(outcome.value);
      this.#abandon(hasFailed ? outcome.error : droppedError(this.parent));
    } else if (isPaused) {
      this.#setState("waiting");
      this.#giveWay();
      this.schedule();
    } else {
      this.#finish(outcome);
    }
  }

  /** Ends a call of this tab's own, with its callbacks. */
  #finish(outcome: Outcome): void {
    const { parent: sender, input } = this;
    const { onSuccess, onError, onSettled } = sender.options;
    const context = callContext(sender, {}, this.item);
    const isKept = "error" in outcome &&
      (this.#isDeferred || this.startedAt < Infinity && isUnanswered(sender, outcome.error));
    sender.onEnd?.(this, outcome);
    this.end(outcome, isKept);
    const { error } = this;
    const result = (outcome as { value?: unknown }).value;
    guard(
      () => error ? onError?.(error, input, context) : onSuccess?.(result, input, context),
      sender.report,
    );
    // The first callback may have signed the user out.
    if (sender.resetAt < this.sentAt) {
      guard(() => onSettled?.(result, error, input, context), sender.report);
    }
  }

  #endBackoff(): void {
    this.#cancelBackoff?.();
    this.#cancelBackoff = undefined;
  }

  #joinQueue(name: unknown): void {
    if (name === undefined) return;
    const { queues } = this.parent.client;
    this.#queue = valueKey(name);
    const queue = queues.get(this.#queue) ?? [];
    queues.set(this.#queue, queue);
    // A restored call may be older than the one that is running, which stays first all the same.
    const running = queue.length > 0 && queue[0].#withdraw ? queue.shift() : undefined;
    insertInOrder(queue, this);
    if (running) queue.unshift(running);
  }

  /** Goes behind the older calls that came while this one ran. Other tabs have them in that order. */
  #giveWay(): void {
    const queue = this.parent.client.queues.get(this.#queue!);
    if (!queue?.[1] || queue[1].order > this.order) return;
    queue.shift();
    insertInOrder(queue, this);
    queue[0].schedule();
  }

  /** Ends the call, and rejects its promise. */
  #abandon(reason: unknown): void {
    this.#leave();
    this.reply.reject(reason);
  }

  /** Stops whatever the call waits for, and lets the next in its queue go. */
  #leave(): void {
    const withdraw = this.#withdraw;
    this.#withdraw = undefined;
    this.parent.pending.delete(this);
    this.parent.touch();
    this.#endBackoff();
    withdraw?.();
    const { queues } = this.parent.client;
    const queue = queues.get(this.#queue!);
    if (!queue) return;
    removeFrom(queue, this);
    if (queue.length > 0) queue[0].schedule();
    else queues.delete(this.#queue!);
    this.#queue = undefined;
  }

  /** Writes the row for good, since the end of a call cannot be undone. */
  #store(value: unknown): void {
    this.top = undefined;
    this.assign(value);
  }

  #setState(state: Call["state"]): void {
    this.state = state;
    batch(() => this.parent.touch());
  }
}

export function droppedError({ key }: Sender): SetpointError {
  const message = `A call of mutation "${key}" was dropped before it was sent.`;
  return new SetpointError("CALL_DROPPED", message);
}

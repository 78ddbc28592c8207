import { batch, guard, UNSET, untracked, valueKey, type Write } from "../graph/mod.ts";
import type { Outcome } from "../task/mod.ts";
import { after, type Cancel } from "../timer.ts";
import { CallPatches } from "./call_patches.ts";
import { callContext } from "./context.ts";
import { insertInOrder, removeFrom } from "./layers.ts";
import type { Trigger } from "./presence.ts";
import { errorOf, Reply } from "./reply.ts";
import { Row } from "./row.ts";
import type { Sender } from "./sender.ts";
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
  declare reply: Reply;
  state: MutationCall<unknown>["state"] = "failed";
  error: Error | null = null;
  /** The client's stamp of `send`. */
  sentAt = 0;
  /** The stamp from which the server may have carried the call out. `Infinity` before that. */
  startedAt = Infinity;
  /** Exists from `begin` until the call has ended or is dropped. */
  #patches: CallPatches | undefined;
  /** The key of the call's queue, while it is in one. */
  #queue: string | undefined;
  #attemptCount = 0;
  /** Withdraws the call's task, while it has one. */
  #withdraw: Cancel | undefined;
  /** Whether the call has waited for the network or was restored. If so, it waits again when unanswered. */
  #hasWaited = false;
  #backoffMs = FIRST_BACKOFF_MS;
  #cancelBackoff: Cancel | undefined;
  /** What one of the call's patches threw, boxed, until that has been dealt with. */
  #patchError: [unknown] | undefined;

  /** What users see of the call. */
  describe(): MutationCall<unknown> {
    const { item: id, input, state, error } = this;
    const isPaused = state === "waiting" && (!this.parent.isOnline || !!this.#cancelBackoff);
    return { id, input, state, error, isPaused };
  }

  /** Takes its place in its queue and lays its patches, now that its row has been written. */
  begin(isRestored?: boolean): void {
    const { client, options } = this.parent;
    const { input, order, isInDoubt, error } = this.stored as StoredCall;
    this.input = input;
    this.order = order;
    this.error = error === undefined ? null : new Error(error);
    this.reply = new Reply();
    this.reply.promise.id = this.item;
    client.lastOrder = Math.max(client.lastOrder, order);
    if (this.error) return this.parent.touch();

    this.sentAt = client.stamp();
    this.startedAt = isRestored || isInDoubt ? 0 : Infinity;
    this.#hasWaited = !!isRestored || !this.parent.isOnline;
    this.noteRound();
    this.#patches = new CallPatches(this, isInDoubt);
    this.#setState("waiting");
    this.parent.countPending(1);
    this.schedule();
    let hasThrown = false;
    // This only takes note, since a patch may throw while the graph is in mid-update.
    const onError = (error: unknown) => {
      if (hasThrown) return;
      hasThrown = true;
      this.#patchError = [error];
      this.schedule();
    };
    guard(() =>
      untracked(() => {
        this.#joinQueue(options.queue?.(input));
        this.#patches!.lay(onError);
      }), onError);
  }

  restore(value: unknown, write: Write): void {
    if (this.reply) return;
    write(this, value);
    if (this.stored === value) this.begin(true);
    else this.parent.unlist(this);
  }

  refresh(trigger?: Trigger): void {
    if (trigger || !this.parent.canRun) this.#endBackoff();
    this.parent.touch();
    this.schedule();
  }

  step(): void {
    const sender = this.parent;
    this.#handlePatchError();
    if (!this.#patches || this.#withdraw) return;
    this.#hasWaited ||= !sender.isOnline;
    const queue = sender.client.queues.get(this.#queue!) ?? [this];
    if (queue[0] !== this || this.#cancelBackoff || !sender.canRun) return;
    if (sender.mayStart?.(this) === false) return;
    this.#withdraw = this.run(
      { id: this.item, input: this.input },
      (outcome) => this.#endTask(outcome),
      () => this.reply.promise.isHeard,
      () => batch(() => this.#setState("waiting")),
    );
  }

  /** Makes one attempt by `send`, unless the call has to wait. */
  async attempt(send: () => unknown): Promise<unknown> {
    const sender = this.parent;
    const turn = ++this.#attemptCount;
    const saving = sender.beforeAttempt?.(this);
    if (saving) await saving;
    // The attempt may have timed out meanwhile, and another have begun.
    if (turn !== this.#attemptCount) return PAUSED;
    if (sender.mayStart?.(this) === false || !this.#patches || !sender.canRun) return PAUSED;
    this.startedAt = Math.min(this.startedAt, this.parent.client.stamp());
    batch(() => this.#setState("running"));
    try {
      return await send();
    } catch (error) {
      // An attempt that has timed out has been dealt with.
      const isCurrent = this.#withdraw && turn === this.#attemptCount;
      if (isCurrent && this.#waitAfter(error)) return PAUSED;
      throw error;
    }
  }

  /**
   * Accepts or fails the call, and sends nothing. This is also how another tab's outcome arrives.
   * A failed call stays stored only if it `isKept`.
   */
  end(outcome: Outcome, isKept?: boolean): void {
    const patches = this.#patches;
    if (!patches) return;
    if ("error" in outcome) {
      const { input, order } = this;
      this.#fail(outcome.error);
      this.#store(isKept ? { input, order, isInDoubt: true, error: this.error!.message } : UNSET);
    } else {
      this.#leave();
      this.#unlist();
      this.reply.resolve(outcome.value);
      patches.accept(outcome.value);
    }
  }

  /** Drops the call. One that is running goes on, and keeps its place in its queue until it ends. */
  remove(isReset?: boolean): void {
    const patches = this.#patches;
    if (this.state === "running") this.#release();
    else this.#abandon(this.parent.droppedError());
    this.#unlist();
    if (isReset) patches?.lift();
    else patches?.giveUp();
  }

  close(reason: Error): void {
    // A store that is destroyed goes on showing what it did.
    if (!this.parent.client.runtime.isDestroyed) this.#patches?.lift();
    this.#abandon(reason);
  }

  /** A waiting call goes by its row, which an event that throws may undo, and another tab may fail. */
  protected changed(): void {
    if (this.state !== "waiting" || !this.#patches) return;
    if (this.stored === UNSET) return this.remove();
    const { error } = this.stored as StoredCall;
    if (error !== undefined) this.#fail(new Error(error));
  }

  #fail(error: unknown): void {
    const patches = this.#patches!;
    this.#abandon(error);
    this.error = errorOf(error);
    this.#setState("failed");
    this.parent.setLastFailed(this);
    patches.giveUp();
  }

  #handlePatchError(): void {
    const failure = this.#patchError;
    if (!failure) return;
    const [error] = failure;
    this.#patchError = undefined;
    // A call that the server may have cannot be failed here.
    const canFail = !!this.#patches && !this.#withdraw && this.startedAt === Infinity;
    if (canFail) this.#finish({ error });
    this.parent.report(error, canFail && this.reply.promise.isHeard);
  }

  /** Has the call wait after an attempt that threw, if that is to use up no attempt. Says whether. */
  #waitAfter(error: unknown): boolean {
    if (!this.parent.isOnline) return true;
    const mayWait = this.#hasWaited && this.#patches && !this.parent.failsUnanswered;
    if (!mayWait || !this.parent.isUnanswered(error)) return false;
    this.#backOff();
    return true;
  }

  #endTask(outcome: Outcome): void {
    this.#withdraw = undefined;
    const hasFailed = "error" in outcome;
    const isPaused = hasFailed ? this.#waitAfter(outcome.error) : outcome.value === PAUSED;
    if (!this.#patches) {
      // The call was dropped while it ran, so only its caller hears of the end.
      if (!hasFailed && !isPaused) this.reply.resolve(outcome.value);
      this.#abandon(hasFailed ? outcome.error : this.parent.droppedError());
    } else if (isPaused) {
      this.#setState("waiting");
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
    sender.onEnd?.(this, outcome);
    this.end(outcome, "error" in outcome && this.#outlastsReload(outcome.error));
    const { error } = this;
    const result = (outcome as { value?: unknown }).value;
    sender.guard(() =>
      error ? onError?.(error, input, context) : onSuccess?.(result, input, context)
    );
    // The first callback may have signed the user out.
    if (sender.resetAt < this.sentAt) {
      sender.guard(() => onSettled?.(result, error, input, context));
    }
  }

  /** Whether a failure is stored. The user may be long gone when a call that has waited is refused. */
  #outlastsReload(error: unknown): boolean {
    const sender = this.parent;
    if (this.#hasWaited && !sender.failsUnanswered) return true;
    return this.startedAt < Infinity && sender.isUnanswered(error);
  }

  #backOff(): void {
    this.#cancelBackoff = after(this.parent.client.runtime.clock, this.#backoffMs, () => {
      this.#endBackoff();
      this.schedule();
    });
    this.#backoffMs = Math.min(2 * this.#backoffMs, MAX_BACKOFF_MS);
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

  /** Ends the call, and rejects its promise. */
  #abandon(reason: unknown): void {
    this.#leave();
    this.reply.reject(reason);
  }

  /** Stops whatever the call waits for, and lets the next in its queue go. */
  #leave(): void {
    const withdraw = this.#withdraw;
    this.#withdraw = undefined;
    this.#release();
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

  /** Has the call no longer count as unfinished. */
  #release(): void {
    if (this.#patches) this.parent.countPending(-1);
    this.#patches = undefined;
  }

  #unlist(): void {
    this.parent.unlist(this);
    this.#store(UNSET);
  }

  /** Writes the row for good, since the end of a call cannot be undone. */
  #store(value: unknown): void {
    this.top = undefined;
    this.assign(value);
  }

  #setState(state: Call["state"]): void {
    this.state = state;
    this.parent.touch();
  }
}

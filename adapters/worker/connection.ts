import type { Requirement } from "../../core/contract/mod.ts";
import type { SetpointError } from "../../core/error.ts";
import { batch, batchAsApp, change, read, source } from "../../core/graph/mod.ts";
import { after, timeoutError } from "../../core/timer.ts";
import type { CommonOptions } from "../../core/store/mod.ts";
import { setRemote } from "../../core/observe/mod.ts";
import type { CallQueue, WorkerLink } from "./call_queue.ts";
import { type Call, type Changes, REPLAYED, type Update } from "./protocol.ts";
import { Replica } from "./replica.ts";
import { MirrorRequirements } from "./mirror_requirements.ts";

/** A mirror's side of the connection, from the first update to the end. */
export class Connection implements WorkerLink {
  readonly queue: CallQueue;
  readonly replica: Replica;
  readonly works: MirrorRequirements = new MirrorRequirements();
  /** Why the connection has ended, if it has. */
  ended: SetpointError | undefined;
  readonly #isSettled = source("isSettled", false);
  /** The pending `settle()` calls, by ticket. */
  readonly #waiters = new Map<number, (error?: unknown) => void>();
  readonly #catchUpCallbacks: (() => void)[] = [];
  /** The pending `run()` and `reset()` calls, by ticket. */
  readonly #runs = new Map<number, (valueOrError: unknown, failed: boolean) => void>();
  #tickets = 0;
  /** How many calls that change something have been made, and the message with the last of them. */
  #changes = 0;
  #lastChange = 0;
  /** The message with the last call that an update led to. */
  #lastReaction = 0;

  constructor(queue: CallQueue, first: Update, options: CommonOptions) {
    this.queue = queue;
    this.replica = new Replica(this, first.added ?? [], options);
    setRemote(this.replica.runtime, {
      whenCaughtUp: (callback) => {
        this.#catchUpCallbacks.push(callback);
        queue.add(["turn"]);
      },
      setPhase: (phase) => this.send(["phase", phase]),
    });
    this.receive(first);
  }

  /** Whether the worker has had every call, and has nothing left to do. Tracked. */
  get isSettled(): boolean {
    return read(this.#isSettled);
  }

  checkOpen(): void {
    if (this.ended) throw this.ended;
  }

  /** Queues a call for the worker. The listeners of `isSettled` are queued too, not run. */
  send(call: Call): void {
    if (this.ended) return;
    this.#changes++;
    this.#lastChange = this.queue.next;
    this.queue.add(call);
    if (this.#isSettled.value) change(this.#isSettled, false);
  }

  receive(update: Update): void {
    const changes = this.#changes;
    this.queue.answered(update.answers);
    batchAsApp(() => {
      this.#apply(update);
      change(this.#isSettled, update.isSettled && update.answers >= this.#lastChange);
    });
    for (const error of update.reports ?? []) this.#report(error);
    for (const error of update.taken ?? []) this.#report(error, true);
    for (const [ticket, ...outcome] of update.ran ?? []) this.#runs.get(ticket)?.(...outcome);
    if (this.#changes > changes) this.#lastReaction = this.#lastChange;
    for (const [ticket, error] of update.settled ?? []) {
      const waiter = this.#waiters.get(ticket);
      // As in one thread, what listeners did about an update has to settle too.
      if (waiter && !error && this.#lastReaction > update.answers) {
        this.queue.add(["settle", ticket]);
      } else if (waiter) waiter(error);
      else if (error) this.#report(error as SetpointError);
    }
  }

  settle(limit?: number): Promise<void> {
    return new Promise((resolve, reject) => {
      this.checkOpen();
      const ticket = this.#tickets++;
      const end = (error?: unknown) => {
        this.#waiters.delete(ticket);
        cancel?.();
        if (error) reject(error);
        else resolve();
      };
      // Timed here, since a worker that is stuck would not keep the limit.
      const cancel = limit === undefined
        ? undefined
        : after(this.replica.runtime.clock, limit, () => end(this.#stillBusy(limit)));
      this.#waiters.set(ticket, end);
      this.queue.add(["settle", ticket]);
    });
  }

  run(requirement: Requirement, signal: AbortSignal | undefined): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) throw signal.reason;
      this.checkOpen();
      const copy = this.queue.encoder.encode(requirement, "requirement", String(requirement?.type));
      const ticket = this.#tickets++;
      const end = (valueOrError: unknown, failed: boolean) => {
        this.#runs.delete(ticket);
        signal?.removeEventListener("abort", abort);
        if (failed) reject(valueOrError);
        else resolve(valueOrError);
      };
      const abort = () => {
        end(signal!.reason, true);
        batch(() => this.send(["withdraw", ticket]));
      };
      this.#runs.set(ticket, end);
      signal?.addEventListener("abort", abort);
      batch(() => this.send(["run", ticket, copy]));
    });
  }

  reset(keep: readonly string[] | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      this.checkOpen();
      const ticket = this.#tickets++;
      this.#runs.set(ticket, (error, failed) => {
        this.#runs.delete(ticket);
        if (failed) reject(error);
        else resolve();
      });
      batch(() => {
        this.replica.client.onReset();
        this.send(["reset", ticket, keep && [...keep]]);
      });
    });
  }

  /** Ends all that is pending. Anything but a `DESTROYED` is a failure, and is reported. */
  end(reason: SetpointError): void {
    const failure = reason.code === "DESTROYED" ? undefined : reason;
    batchAsApp(() => {
      this.#apply(this.works.ending(failure));
      this.ended = reason;
      change(this.#isSettled, true);
    });
    if (failure) this.#report(failure);
    for (const waiter of this.#waiters.values()) waiter(reason);
    for (const end of this.#runs.values()) end(reason, true);
    this.replica.system.destroy();
  }

  #apply(changes: Changes): void {
    const { hooks } = this.replica.runtime;
    this.replica.apply(changes);
    this.works.apply(changes);
    for (const [name, ...args] of changes.hooks ?? []) {
      const hook = name === "turn"
        ? this.#catchUpCallbacks.shift()
        : REPLAYED.includes(name) && hooks[name];
      if (hook) Reflect.apply(hook, undefined, args);
    }
  }

  #report(error: SetpointError, isTaken?: boolean): void {
    this.replica.runtime.errors.report(error, isTaken);
  }

  #stillBusy(limit: number): SetpointError {
    const busy = this.works.busy();
    const names = busy.slice(0, 10).join(", ") || "the worker";
    return timeoutError("settle()", limit, `. Still busy: ${names}${busy[10] ? " and more" : ""}`);
  }
}

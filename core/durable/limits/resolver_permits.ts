import { after, type Cancel, type Clock } from "../../timer.ts";
import type { Permit, SharedLimit } from "./shared_limit.ts";

/** What the permits of an activation need of it. */
export interface PermitOwner {
  id: string;
  clock: Clock;
  /** How long the activation waits for a place before it lets the id go. */
  holdMs: number;
  /** How long it waits before it lets other calls take the id over. */
  briefMs: number;
  /** Something has changed that bears on what may start, or on whether to go on waiting. */
  wake(): void;
  fail(error: unknown): void;
}

/** How an activation is waiting for a place: not at all, for a moment, or for longer. */
export type Patience = "none" | "brief" | "long";

/** The places that one activation has under one resolver's limit. It asks for one at a time. */
export class ResolverPermits {
  /** Since when the id has been waiting for its next place, over all its activations. */
  since: number | undefined;
  /** How many requirements one attempt serves at most. */
  batchSize = 1;
  readonly #limit: SharedLimit;
  readonly #owner: PermitOwner;
  /** Those that no attempt has yet. */
  readonly #unused: Permit[] = [];
  readonly #inUse = new Set<Permit>();
  /** How many of the unused ones are kept for retries that wait for a commit. */
  #kept = 0;
  /** How many runs were let through in this pass and have not been called yet. */
  #admitted = 0;
  /** Each is called once a permit is kept for it. */
  readonly #waiting: (() => void)[] = [];
  #cancelRequest: Cancel | undefined;
  #denial: { at: number; retryAt: number | undefined; timers: Cancel[] } | undefined;

  constructor(limit: SharedLimit, owner: PermitOwner, since: number | undefined) {
    this.#limit = limit;
    this.#owner = owner;
    this.since = since;
  }

  get isDenied(): boolean {
    return this.#denial !== undefined;
  }

  /** Whether a request has had no answer yet. */
  get isAsking(): boolean {
    return !!this.#cancelRequest && !this.#denial;
  }

  get patience(): Patience {
    if (!this.#denial) return "none";
    const { clock, holdMs, briefMs } = this.#owner;
    const now = clock.now();
    const { at, retryAt = now } = this.#denial;
    if (now >= at + holdMs || retryAt > at + holdMs) return "none";
    return now < at + briefMs && retryAt <= at + briefMs ? "brief" : "long";
  }

  /** Whether one more requirement has a place. If not, asks for one. */
  hasRoom(): boolean {
    const needed = this.#kept + Math.floor(this.#admitted / this.batchSize) + 1;
    if (this.#unused.length < needed) this.#request();
    return this.#unused.length >= needed;
  }

  noteAdmitted(): void {
    this.#admitted++;
  }

  /** Calls `proceed` once a permit is kept for it. It has to call `stopKeeping` before `take`. */
  keepOne(proceed: () => void): void {
    this.#waiting.push(proceed);
    this.#serveWaiting();
  }

  stopKeeping(): void {
    this.#kept--;
  }

  /** A permit for an attempt, if there is one to spare. */
  take(): Permit | undefined {
    if (this.#unused.length <= this.#kept) return;
    const permit = this.#unused.pop()!;
    this.#admitted = Math.max(this.#admitted - this.batchSize, 0);
    this.#inUse.add(permit);
    return permit;
  }

  takeWhenFree(): Promise<Permit> {
    return new Promise((resolve) =>
      this.keepOne(() => {
        this.stopKeeping();
        resolve(this.take()!);
      })
    );
  }

  start(permit: Permit): boolean {
    return this.#limit.start(permit);
  }

  release(permit: Permit): void {
    this.#inUse.delete(permit);
    this.#limit.release(permit);
  }

  /** Gives back what no work is waiting for any more. */
  passEnded(hasWorkToStart: () => boolean): void {
    this.#admitted = 0;
    const hasSpare = this.#cancelRequest || this.#unused.length > this.#kept;
    if (!hasSpare || this.#waiting.length > 0 || hasWorkToStart()) return;
    this.#endRequest();
    for (const permit of this.#unused.splice(this.#kept)) this.#limit.release(permit);
  }

  /** Gives everything back. Resolves when other processes can see that. */
  close(): Promise<void> {
    this.#endRequest();
    this.#waiting.length = 0;
    for (const permit of [...this.#unused.splice(0), ...this.#inUse]) this.release(permit);
    return this.#limit.flush();
  }

  #serveWaiting(): void {
    while (this.#waiting.length > 0 && this.#unused.length > this.#kept) {
      this.#kept++;
      this.#waiting.shift()!();
    }
    if (this.#waiting.length > 0) this.#request();
  }

  #request(): void {
    if (this.#cancelRequest) return;
    const setAside = this.#limit.claim(this.#owner.id);
    if (setAside) return this.#accept(setAside);
    this.since ??= this.#owner.clock.now();
    this.#cancelRequest = this.#limit.request({
      since: this.since,
      onGranted: (permit) => this.#accept(permit),
      onDenied: (retryAt) => this.#noteDenial(retryAt),
    });
  }

  #accept(permit: Permit): void {
    this.#endRequest();
    permit.onLost = this.#owner.fail;
    this.#unused.push(permit);
    this.#serveWaiting();
    this.#owner.wake();
  }

  #noteDenial(retryAt: number | undefined): void {
    if (this.#denial || !this.#cancelRequest) return;
    const { clock, holdMs, briefMs, wake } = this.#owner;
    const at = clock.now();
    // A timer may fire a moment before the clock shows its time.
    const timers = [briefMs, holdMs].filter(Number.isFinite).map((ms) =>
      after(clock, ms + 1, wake)
    );
    this.#denial = { at, retryAt, timers };
    wake();
  }

  #endRequest(): void {
    this.#cancelRequest?.();
    this.#denial?.timers.forEach((cancel) => cancel());
    this.#cancelRequest = undefined;
    this.#denial = undefined;
    this.since = undefined;
  }
}

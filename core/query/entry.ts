import { SetpointError } from "../error.ts";
import {
  batchAsApp,
  invalidate,
  type Node,
  peek,
  read,
  reader,
  release,
  UNSET,
  untracked,
  type Write,
} from "../graph/mod.ts";
import type { Outcome } from "../task/mod.ts";
import type { Cancel } from "../timer.ts";
import type { Cache } from "./cache.ts";
import { EntryData, type Load, type StoredResponse } from "./entry_data.ts";
import { failureOf } from "./failure.ts";
import { isFollowed, probe } from "./followed.ts";
import { type Layer, removeFrom } from "./layers.ts";
import type { Trigger } from "./presence.ts";
import { errorOf, Reply } from "./reply.ts";
import { share } from "./share.ts";
import { startTimer } from "./timer.ts";
import type { FollowOptions, QueryState } from "./types.ts";

/** An entry in a snapshot. One that failed has `error`, and may have nothing else. */
export interface SentResponse extends StoredResponse {
  /** The error's message, or `true` if that is withheld. */
  readonly error?: string | true;
}

/** A pending `load()`. A load that started before the stamp `since` does not end it. */
interface Waiter {
  readonly since: number;
  readonly reply: Reply;
}

/** After so many fresh starts or dropped responses in a row, the next response is taken as it is. */
const MAX_TRIES = 2;
/** How long a reload waits for the calls that were unfinished when it came due, if none of them ends. */
const OLD_CALLS_MS = 10_000;
/** How long it then waits for calls that were sent since. */
const NEW_CALLS_MS = 1000;
/** How often an entry loads while its data is in doubt. */
const DOUBT_MS = 5000;

/** One function for all entries, since a closure for each would add a twentieth to its heap. */
function computeState(this: Node): QueryState<unknown> {
  return (this.owner as Entry).compute();
}

/** One argument of one query: who subscribes to it, and when it loads. */
export class Entry extends EntryData {
  /** What `peek` reads. While that has a subscriber, the entry is kept. */
  readonly state: Node<QueryState<unknown>> = probe(this.parent.key, computeState, this);
  /** Whether the entry has left its cache. */
  isDropped = false;
  /** While the entry is idle, the time on the clock at which it is dropped. */
  dropAt: number | undefined;
  /** What `get` reads, once anyone has. While that has a subscriber, the entry loads. */
  #loadingState: Node<QueryState<unknown>> | undefined;
  #hadReader = false;
  /** The options of each component that subscribes. */
  #components: FollowOptions[] = [];
  #waiters: Waiter[] = [];
  /** Whether a load has to start, after the one in flight if that is left to finish. */
  #isDue = false;
  /** Whether someone else has stored a response since the last step. */
  #isSuperseded = false;
  #restarts = 0;
  #droppedResponses = 0;
  /** The stamp at which a reload began to wait for calls, or 0. */
  #postponedAt = 0;
  /** The time on the clock at which a load, or a call that a reload waits for, last ended. */
  #endedAt = 0;
  #wakeAt = Infinity;
  #cancelTimer: Cancel | undefined;
  #cancelTask: Cancel | undefined;

  constructor(cache: Cache, id: string, arg: unknown) {
    super(cache, id, arg);
    for (const layer of cache.sharedLayers) this.layers.add(layer);
    this.schedule();
  }

  /** The data that the entry shows, as an untracked read. */
  get data(): unknown {
    return untracked(() => this.peek().data);
  }

  /** The options of each subscriber. All who read the entry with `get` count as one, with none. */
  get subscribers(): readonly FollowOptions[] {
    return isFollowed(this.#loadingState) ? [{}, ...this.#components] : this.#components;
  }

  /** Whether nobody shows the entry or waits for it, and no call has a layer on it. */
  get isIdle(): boolean {
    return !this.#isWanted && !isFollowed(this.state) && this.layers.all.length === 0;
  }

  /** Whether a promise waits for a load. */
  protected get isAwaited(): boolean {
    return this.#waiters.length > 0;
  }

  get #isWanted(): boolean {
    return this.isAwaited || this.subscribers.length > 0;
  }

  get #isBusy(): boolean {
    return !!this.load || this.isAwaited || this.#isDue && this.#isWanted;
  }

  /** Whether a load is due. After a response was dropped, the next load waits for the calls to end. */
  get #mayStart(): boolean {
    return this.#isDue && !(this.#postponedAt && this.#droppedResponses);
  }

  get #now(): number {
    return this.parent.client.runtime.clock.now();
  }

  isFresh(staleMs: number = this.parent.options.staleMs): boolean {
    const { response } = this;
    // A time far in the future comes from a wrong clock, and says nothing of the response's age.
    return !!response && !response.isStale && Math.abs(this.#now - response.updatedAt) < staleMs;
  }

  /** The state, as a tracked read that loads nothing. */
  peek(): QueryState<unknown> {
    return read(this.state);
  }

  /** The state, as a tracked read that subscribes. */
  get(): QueryState<unknown> {
    if (!reader) return this.peek();
    this.#loadingState ??= probe(this.parent.key, () => this.peek(), this);
    return read(this.#loadingState);
  }

  /** Subscribes for one component. Returns the way to stop. */
  follow(options: FollowOptions, isMount?: boolean): () => void {
    // Most entries have one subscriber, and a first `push` would reserve room for 17.
    if (this.#components.length === 0) this.#components = [options];
    else this.#components.push(options);
    if (isMount) this.#loadIfStale(options);
    // An entry with no data shows no old error during the new load.
    if (this.error) this.touch();
    this.schedule();
    return () => {
      removeFrom(this.#components, options);
      this.schedule();
    };
  }

  /** Returns the data once a load has ended. It tells no listener at once. */
  wait(): Reply {
    const reply = new Reply();
    this.#waiters.push({ since: this.invalidatedAt, reply });
    this.schedule();
    return reply;
  }

  override schedule(): void {
    super.schedule();
    this.#tellListeners();
  }

  /** Has the state computed again, and a step taken. */
  touch(): void {
    invalidate(this.state);
    this.schedule();
  }

  refresh(trigger?: Trigger): void {
    for (const options of trigger ? this.subscribers : []) this.#loadIfStale(options, trigger);
    this.touch();
  }

  invalidate(): void {
    this.expire();
    this.#isDue = true;
    // An error boundary that tries again has to find the entry as it was at first.
    if (this.subscribers.length === 0) this.error = null;
    this.touch();
  }

  invalidateAfterCalls(): void {
    this.expire();
    this.#postpone();
  }

  supersede(): void {
    this.#isSuperseded = true;
    this.#isDue = !!this.response?.isStale;
    this.schedule();
  }

  override endLayer(layer: Layer): void {
    super.endLayer(layer);
    if (layer.call!.sentAt < this.#postponedAt) this.#endedAt = this.#now;
    this.touch();
  }

  restore(sent: SentResponse, write: Write): void {
    const { error: _, ...response } = sent;
    this.sent = sent;
    if (this.response && !(sent.updatedAt > this.response.updatedAt)) return;
    if ("updatedAt" in sent) write(this, response);
    // A stale response is no reason to stop a load, or to end a `load()`.
    this.#isSuperseded &&= this.isFresh();
    this.error = failureOf(sent);
    this.touch();
  }

  remove(): void {
    const message = `Query "${this.parent.key}" was reset during the load.`;
    this.close(this.isAwaited ? new SetpointError("RESET", message) : undefined);
    this.store(UNSET);
    this.layers.rebase(undefined, Infinity);
    this.#droppedResponses = 0;
    this.error = null;
    this.noteRound();
    this.touch();
  }

  close(reason?: Error): void {
    this.#cancelLoad();
    this.#setTimer(Infinity);
    this.#isDue = false;
    this.#postponedAt = 0;
    this.#endWaiters(Infinity, { error: reason });
  }

  step(): void {
    const { isOpen, canRun } = this.parent;
    if (this.isDropped || !isOpen) return;
    if (this.#isSuperseded) {
      this.#isSuperseded = false;
      this.#cancelLoad();
      if (this.response && !this.#isDue) this.#endWaiters(Infinity);
    }
    const blocker = this.#postponedAt ? this.layers.blocker : undefined;
    if (this.#postponedAt && !blocker) this.#resume();
    this.#decideIfDue();

    const isWanted = this.#isWanted;
    const { load } = this;
    if (load && (!isWanted || !canRun || this.#mayStart && this.#restarts++ < MAX_TRIES)) {
      this.#isDue ||= !load.isAddition;
      this.#cancelLoad();
    }
    if (!isWanted) {
      this.#isDue = false;
      this.#restarts = 0;
    }
    if (!this.load && canRun) this.start();

    this.#planTimer(blocker);
    const shown = this.state.value as QueryState<unknown> | undefined;
    if (this.#isBusy !== (shown?.isFetching || shown?.isPaused)) invalidate(this.state);
    this.#tellListeners();
  }

  /** The function of `state`. */
  compute(): QueryState<unknown> {
    const last = this.state.value as QueryState<unknown> | undefined;
    // Whoever comes back to this state has to see a change, and so ask for the entry anew.
    if (this.isDropped) return { ...last! };
    peek(this.node);
    const { response } = this;
    const isBusy = this.#isBusy;
    const data = share(last?.data, this.layers.show());
    const error = isBusy && !response ? null : this.error;
    const state = this.parent.stateOf(this, response, data, error, isBusy);
    for (const name in state) {
      if (!Object.is(state[name as "data"], last?.[name as "data"])) return state;
    }
    return last!;
  }

  protected override expire(): void {
    super.expire();
    this.noteRound();
  }

  /** Starts the load that is due, if one is. */
  protected start(): void {
    if (!this.#mayStart) return;
    this.load = { startedAt: this.parent.client.stamp(), missed: [] };
    this.#isDue = false;
    this.#postponedAt = 0;
    this.fetch(this.load);
  }

  /** Asks the server, and hands what it says to `end`. */
  protected fetch(load: Load): void {
    this.request({ arg: this.item }, (data) => this.end(load, { data }));
  }

  /** Runs one task for the load in flight. If the task fails, the load has failed. */
  protected request(payload: object, onValue: (value: unknown) => void): void {
    const { load } = this;
    const onEnd = (outcome: Outcome) => {
      if (this.load !== load || this.#isSuperseded) return;
      this.#cancelTask = undefined;
      if ("error" in outcome) this.fail(load!, outcome.error);
      else onValue(outcome.value);
    };
    const takesError = () => this.#waiters.some(({ reply }) => reply.promise.isHeard);
    this.#cancelTask = this.run(payload, onEnd, takesError);
  }

  protected fail(load: Load, error: unknown): void {
    this.#endLoad();
    if (this.parent.isOnline) {
      this.error = errorOf(error);
      this.#endWaiters(load.startedAt, { error });
    } else {
      this.#isDue = true;
    }
  }

  /** Stores a load's response, unless that could hide a patch or show it twice. Says whether it has. */
  protected end(load: Load, fetched: Pick<StoredResponse, "data" | "cursor">): boolean {
    this.#endLoad();
    const isForced = this.#droppedResponses >= MAX_TRIES;
    const fits = this.take(load, { ...fetched, updatedAt: this.#endedAt }, isForced);
    this.#droppedResponses = fits ? 0 : this.#droppedResponses + 1;
    if (fits || isForced) {
      this.#endWaiters(load.startedAt);
    } else {
      this.#isDue = true;
      this.#postpone();
    }
    return fits || isForced;
  }

  /** Ends the waiters that a load which started at that stamp is new enough for. */
  #endWaiters(startedAt: number, failure?: { error: unknown }): void {
    const waiters = this.#waiters;
    if (waiters.length === 0) return;
    this.#waiters = [];
    for (const waiter of waiters) {
      if (waiter.since > startedAt) this.#waiters.push(waiter);
      else if (failure) waiter.reply.reject(failure.error);
      else waiter.reply.resolve(this.data);
    }
  }

  /** Makes a load due if the entry has failed, or is stale by a subscriber's options. */
  #loadIfStale(options: FollowOptions, trigger?: Trigger): void {
    const flag = trigger as "onFocus";
    if (this.load || flag && (options[flag] ?? this.parent.options[flag]) === false) return;
    this.#isDue ||= !!this.error || !this.isFresh(options.staleMs);
  }

  #decideIfDue(): void {
    const hasReader = isFollowed(this.#loadingState);
    if (hasReader && !this.#hadReader) this.#loadIfStale({});
    this.#hadReader = hasReader;
    if (this.load) return;
    if (this.#waiters.length > 0 && this.isFresh()) this.#endWaiters(Infinity);
    this.#isDue ||= this.#waiters.length > 0 || !this.response && !this.error;
  }

  #postpone(): void {
    if (!this.#postponedAt) this.#endedAt = this.#now;
    this.#postponedAt ||= this.parent.client.stamp();
    this.schedule();
  }

  #resume(): void {
    this.#postponedAt = 0;
    this.#isDue = true;
  }

  #endLoad(): void {
    this.load = undefined;
    this.#endedAt = this.#now;
    if (!this.#isDue) this.#restarts = 0;
    this.touch();
  }

  #cancelLoad(): void {
    const cancel = this.#cancelTask;
    this.load = undefined;
    this.#cancelTask = undefined;
    cancel?.();
  }

  /** The entry's one timer drops it if it is idle, and otherwise ends a wait for calls or polls. */
  #planTimer(blocker: Layer | undefined): void {
    const { client, options, canRun } = this.parent;
    const { isIdle } = this;
    let at = Infinity;
    if (isIdle && client.runtime.isActive) {
      this.dropAt ??= this.#now + options.keepMs;
      at = this.dropAt;
    } else if (canRun && blocker && this.#postponedAt) {
      const isOld = blocker.call!.sentAt < this.#postponedAt;
      at = this.#endedAt + (isOld ? OLD_CALLS_MS : NEW_CALLS_MS);
    } else if (canRun && client.presence.isFocused && !this.#isBusy) {
      at = this.#nextPollAt();
    }
    if (!isIdle) this.dropAt = undefined;
    this.#setTimer(at, isIdle);
  }

  #nextPollAt(): number {
    let interval = Infinity;
    for (const { everyMs = this.parent.options.everyMs } of this.subscribers) {
      const ms = typeof everyMs === "function" ? everyMs(this.peek()) : everyMs;
      interval = Math.min(interval, ms || Infinity, this.#droppedResponses ? DOUBT_MS : Infinity);
    }
    if (interval === Infinity) return interval;
    return Math.max(this.#endedAt, Math.min(this.response?.updatedAt ?? 0, this.#now)) + interval;
  }

  #setTimer(at: number, isIdle?: boolean): void {
    if (at === this.#wakeAt) return;
    this.#wakeAt = at;
    this.#cancelTimer?.();
    if (at === Infinity) return;
    this.#cancelTimer = startTimer(this.parent.client.runtime.clock, at - this.#now, isIdle, () => {
      this.#wakeAt = Infinity;
      // A subscriber may have come since the last step.
      if (isIdle && this.isIdle) batchAsApp(() => this.#drop());
      if (!isIdle) this.#resume();
      this.schedule();
    });
  }

  /** Takes the entry out of its cache. Nobody is watching, so nobody is told. */
  #drop(): void {
    this.remove();
    this.isDropped = true;
    release(this.state);
    this.parent.byId.delete(this.id);
  }

  #tellListeners(): void {
    for (const listener of this.parent.entryListeners) listener(this);
  }
}

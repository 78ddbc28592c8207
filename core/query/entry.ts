import { SetpointError } from "../error.ts";
import {
  invalidate,
  keepIfSame,
  type Node,
  peek,
  read,
  reader,
  release,
  UNSET,
  untracked,
  visible,
  type Write,
} from "../graph/mod.ts";
import type { Outcome } from "../task/mod.ts";
import type { Cancel } from "../timer.ts";
import { type Alarm, createAlarm } from "./alarm.ts";
import type { Cache } from "./cache.ts";
import type { Call } from "./call.ts";
import {
  expire,
  failureOf,
  type Load,
  type SentResponse,
  store,
  type StoredResponse,
  takeResponse,
} from "./entry_data.ts";
import { isFollowed, probe } from "./followed.ts";
import { addLayer, type Layer, type LayerStack, patchedData, rebase } from "./layers.ts";
import { removeFrom } from "./lists.ts";
import { noteMount, noteRound, runTask } from "./loops.ts";
import { nextPollAt } from "./polling.ts";
import type { Trigger } from "./presence.ts";
import { errorOf, Reply } from "./reply.ts";
import { Row } from "./row.ts";
import { share } from "./share.ts";
import { stamp } from "./stamp.ts";
import type { FollowOptions, QueryState } from "./types.ts";

/** A pending `load()`. A load that started before the stamp `since` does not end it. */
interface Waiter {
  readonly reply: Reply;
  readonly since: number;
}

/** After so many fresh starts or dropped responses in a row, the next response is taken as it is. */
const MAX_TRIES = 2;
/** How long a reload waits for the calls that were unfinished when it came due, if none of them ends. */
const OLD_CALLS_MS = 10_000;
/** How long it then waits for calls that were sent since. */
const NEW_CALLS_MS = 1000;

/** One function for all entries, since a closure for each would add a twentieth to its heap. */
function computeState(this: Node): QueryState<unknown> {
  return (this.owner as Entry).compute();
}

/** One argument of one query: who subscribes to it, and when it loads. `entry_data.ts` changes its data. */
export class Entry extends Row implements LayerStack {
  declare readonly parent: Cache;
  /** What `peek` reads. While that has a subscriber, the entry is kept. */
  readonly state: Node<QueryState<unknown>> = probe(this.node.name, computeState, this);
  base: unknown;
  layers: Layer[] = [];
  accepted: Layer[] = [];
  patched: unknown;
  applied = 0;
  /** The load in flight. */
  load: Load | undefined;
  /** What the last load threw. */
  error: Error | null = null;
  /** The stamp at which data last came that may be newer than a call in flight. */
  newsAt = 0;
  /** The stamp of the last invalidation. */
  invalidatedAt = 0;
  /** The value that the entry is about to write to its own row. */
  ownWrite: unknown;
  /** Whether the entry has left its cache. */
  isDropped = false;
  /** While the entry is idle, the time on the clock at which it is dropped. */
  dropAt: number | undefined;
  /** What `get` reads, once anyone has. While that has a subscriber, the entry loads. */
  #loadingState: Node<QueryState<unknown>> | undefined;
  #hadReader = false;
  /** The options of each component that subscribes. */
  #components: FollowOptions[] = [];
  /** In the order of their `since`. */
  readonly #waiters: Waiter[] = [];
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
  /** Ends a wait for calls, or polls. */
  #alarm: Alarm | undefined;
  #cancelTask: Cancel | undefined;

  constructor(cache: Cache, id: string, arg: unknown) {
    super(cache, id, arg);
    for (const layer of cache.sharedLayers) addLayer(this, layer);
    this.state.value = cache.emptyState;
    this.schedule();
  }

  get response(): StoredResponse | undefined {
    return visible(this.stored) as StoredResponse | undefined;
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
    return !this.#isWanted && !isFollowed(this.state) && this.layers.length === 0;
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
    return this.parent.runtime.clock.now();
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
    this.#loadingState ??= probe(this.node.name, () => this.peek(), this);
    return read(this.#loadingState);
  }

  /** Subscribes for one component. Returns the way to stop. */
  follow(options: FollowOptions, isMount?: boolean): () => void {
    // Most entries have one subscriber, and a first `push` would reserve room for 17.
    if (this.#components.length === 0) this.#components = [options];
    else this.#components.push(options);
    if (isMount) {
      this.#loadIfStale(options);
      if (this.#isDue) noteMount(this);
    }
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
    this.#waiters.push({ reply, since: this.invalidatedAt });
    this.schedule();
    return reply;
  }

  override schedule(): void {
    super.schedule();
    this.parent.onEntryChange?.(this);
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
    expire(this);
    this.#isDue = true;
    // An error boundary that tries again has to find the entry as it was at first.
    if (this.subscribers.length === 0) this.error = null;
    this.touch();
  }

  /** Makes the entry stale at once, and has it load when the calls that concern it have ended. */
  invalidateAfterCalls(): void {
    expire(this);
    this.#postpone();
  }

  /** Has the stored response take the place of the load in flight. */
  supersede(): void {
    this.#isSuperseded = true;
    this.#isDue = !!this.response?.isStale;
  }

  /** Takes in that a call with a layer on the entry has ended. */
  noteEndOf(call: Call): void {
    if (call.sentAt < this.#postponedAt) this.#endedAt = this.#now;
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
    store(this, UNSET);
    rebase(this, undefined, Infinity);
    this.#droppedResponses = 0;
    this.error = null;
    noteRound(this);
    this.touch();
  }

  /** Takes the entry out of its cache, unless a subscriber has come since the last step. */
  dropIfIdle(): void {
    if (!this.isIdle) return;
    this.remove();
    this.isDropped = true;
    release(this.state);
    this.parent.byId.delete(this.id);
  }

  close(reason?: Error): void {
    this.#cancelLoad();
    this.#alarm?.set(Infinity);
    this.#isDue = false;
    this.#postponedAt = 0;
    this.#endWaiters(Infinity, { error: reason });
  }

  step(): void {
    const cache = this.parent;
    const { canRun } = cache;
    if (this.isDropped || !cache.isOpen) return;
    if (this.#isSuperseded) {
      this.#isSuperseded = false;
      this.#cancelLoad();
      if (this.response && !this.#isDue) this.#endWaiters(Infinity);
    }
    // This is the oldest layer that a postponed reload has to wait for.
    const blocker = this.#postponedAt
      ? this.layers.find((layer) => !layer.isRepeatable && !layer.acceptedAt)
      : undefined;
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

    this.#planDrop();
    this.#planLoad(canRun ? this.#nextLoadAt(blocker) : Infinity);
    const shown = this.state.value;
    if (this.#isBusy !== (shown.isFetching || shown.isPaused)) invalidate(this.state);
    cache.onEntryChange?.(this);
  }

  /** The function of `state`. */
  compute(): QueryState<unknown> {
    const last = this.state.value;
    // Whoever comes back to this state has to see a change, and so ask for the entry anew.
    if (this.isDropped) return { ...last };
    // The row counts among the inputs of whoever reads the state.
    peek(this.node);
    const { response } = this;
    const isBusy = this.#isBusy;
    const data = share(last.data, patchedData(this));
    const error = isBusy && !response ? null : this.error;
    return keepIfSame(last, this.parent.stateOf(this, response, data, error, isBusy));
  }

  /** A response that someone else has stored is the newest, and has every change accepted so far. */
  protected changed(): void {
    if (this.stored !== this.ownWrite) {
      rebase(this, this.response?.data, Infinity);
      this.newsAt = stamp();
      this.error = null;
      this.supersede();
    }
    this.ownWrite = undefined;
    this.touch();
  }

  /** Starts the load that is due, if one is. */
  protected start(): void {
    if (!this.#mayStart) return;
    this.load = { startedAt: stamp(), missed: [] };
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
    this.#cancelTask = runTask(this, payload, onEnd, takesError);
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
    const fits = takeResponse(this, load, { ...fetched, updatedAt: this.#endedAt }, isForced);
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
    while (waiters.length > 0 && waiters[0].since <= startedAt) {
      const { reply } = waiters.shift()!;
      if (failure) reply.reject(failure.error);
      else reply.resolve(this.data);
    }
  }

  /** Makes a load due if the entry has failed, or is stale by a subscriber's options. */
  #loadIfStale(options: FollowOptions, trigger?: Trigger): void {
    const flag = trigger as "onFocus";
    if (this.load || (options[flag] ?? this.parent.options[flag]) === false) return;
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
    this.#postponedAt ||= stamp();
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

  #planDrop(): void {
    const { client: { sweeper }, runtime, options } = this.parent;
    if (!this.isIdle) {
      this.dropAt = undefined;
    } else if (runtime.isActive) {
      this.dropAt ??= this.#now + options.keepMs;
      sweeper.set(Math.min(sweeper.at, this.dropAt));
    }
  }

  /** When the wait for a call's layer ends, or else when the entry is polled. */
  #nextLoadAt(blocker: Layer | undefined): number {
    if (blocker && this.#postponedAt) {
      const isOld = blocker.call!.sentAt < this.#postponedAt;
      return this.#endedAt + (isOld ? OLD_CALLS_MS : NEW_CALLS_MS);
    }
    const mayPoll = !this.#isBusy && this.parent.client.presence.isFocused;
    return mayPoll ? nextPollAt(this, this.#endedAt, this.#droppedResponses > 0) : Infinity;
  }

  #planLoad(at: number): void {
    if (at < Infinity) {
      this.#alarm ??= createAlarm(this.parent.runtime.clock, () => {
        this.#resume();
        this.schedule();
      });
    }
    this.#alarm?.set(at);
  }
}

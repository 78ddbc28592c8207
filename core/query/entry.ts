import { SetpointError } from "../error.ts";
import {
  type Access,
  asSomeoneElse,
  invalidate,
  type Node,
  peek,
  read,
  reader,
  release,
  store,
  UNSET,
  untracked,
  visible,
  type Write,
} from "../graph/mod.ts";
import type { Outcome } from "../task/mod.ts";
import { after, type Cancel } from "../timer.ts";
import type { Cache } from "./cache.ts";
import { isFollowed, probe } from "./followed.ts";
import { applyLayers, insertInOrder, type Layer, LayerStack } from "./layers.ts";
import { fitsOver, hidesNews, isInDoubt, isSame, withoutDuplicates } from "./overlap.ts";
import type { Trigger } from "./presence.ts";
import { errorOf, ignore, Reply } from "./reply.ts";
import { Row } from "./row.ts";
import { share } from "./share.ts";
import type { FollowOptions, QueryState } from "./types.ts";

/** What is stored of an entry. */
export interface Answer {
  readonly data: unknown;
  readonly updatedAt: number;
  /** Whether it has been invalidated since. */
  readonly isStale?: boolean;
  /** For a paged query, the cursor of the first page held. */
  readonly cursor?: unknown;
}

/** An entry in a snapshot. One that failed has `error`, and may have nothing else. */
export interface SentAnswer extends Answer {
  /** The error's message, or `true` if that is withheld. */
  readonly error?: string | true;
}

/** One load, from its start to its end. */
export interface Load {
  readonly startedAt: number;
  /** The changes that have become part of the entry's data since, which the answer may lack. */
  readonly missed: Layer[];
  /** Whether it only adds a page. */
  readonly isAddition?: boolean;
  cancel: Cancel;
}

/** A pending `load()`. A load that started before `since` does not answer it. */
interface Waiter {
  readonly since: number;
  readonly reply: Reply;
}

/** After so many fresh starts or dropped answers in a row, the next answer is taken as it is. */
const MAX_TRIES = 2;
/** How long a reload waits for the calls that were unfinished when it came due, if none of them ends. */
const OLD_CALLS_MS = 10_000;
/** How long it then waits for calls that were sent since. */
const NEW_CALLS_MS = 1000;
/** How often an entry loads while its data is in doubt. */
const DOUBT_MS = 5000;
/** How long a restored entry that is past `keepMs` is given to find a follower. */
const GRACE_MS = 10_000;

/** The error that a snapshot's row stands for, if any. */
export function failureOf(row: SentAnswer | undefined): Error | null {
  if (row?.error === undefined) return null;
  return new Error(row.error === true ? "Loading failed on the server." : row.error);
}

/** One function for all entries, since a closure for each would add a twentieth to its heap. */
function computeState(this: Node): QueryState<unknown> {
  return (this.owner as Entry).compute();
}

/** One argument of one query: what it shows, and when it loads. */
export class Entry extends Row {
  declare readonly parent: Cache;
  /** What `peek` reads. While that is followed, the entry is kept. */
  readonly state: Node<QueryState<unknown>>;
  readonly layers: LayerStack;
  /** The load in flight. */
  load: Load | undefined;
  /** What the last load threw. */
  error: Error | null = null;
  /** Whether the entry has left its cache. */
  isDropped = false;
  /** What `get` reads, once anyone has. While that is followed, the entry loads. */
  #followed: Node<QueryState<unknown>> | undefined;
  #wasFollowed = false;
  /** The options of each component that follows the entry. */
  readonly #components: FollowOptions[] = [];
  #waiters: Waiter[] = [];
  /** Whether a load has to start, after the one in flight if that is left to finish. */
  #isDue = false;
  /** The round of the load that is due. */
  #round = 0;
  #restarts = 0;
  #droppedAnswers = 0;
  /** Whether someone else has stored an answer since the last step. */
  #isSuperseded = false;
  /** Whether `updatedAt` is by the clock of a snapshot's maker. */
  #isFromSnapshot = false;
  /** While the entry writes its own row, what stands in for `changed`. */
  #onOwnWrite: (() => void) | undefined;

  // These three are stamps of the client.
  #invalidatedAt = 0;
  /** When data last came that may be newer than a call in flight. */
  #newsAt = 0;
  /** When a reload began to wait for calls, or 0. */
  #postponedAt = 0;

  // These three are times on the clock.
  /** When a load, or a call that a reload waits for, last ended. */
  #endedAt = 0;
  /** When the entry goes, if it is idle. */
  #dropAt: number | undefined;
  #wakeAt = Infinity;
  #cancelTimer: Cancel | undefined;

  constructor(cache: Cache, id: string, arg: unknown) {
    super(cache, id, arg);
    this.state = probe(cache.key, computeState, this);
    this.layers = new LayerStack(arg);
    for (const layer of cache.sharedLayers) this.layers.add(layer);
    this.schedule();
  }

  get answer(): Answer | undefined {
    return visible(this.stored) as Answer | undefined;
  }

  /** The data that it shows, as an untracked read. */
  get data(): unknown {
    return untracked(() => read(this.state).data);
  }

  /** The options of each follower. Those that read it with `get` count as one, which has none. */
  get followers(): readonly FollowOptions[] {
    return isFollowed(this.#followed) ? [{}, ...this.#components] : this.#components;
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
    return this.isAwaited || this.followers.length > 0;
  }

  get #isBusy(): boolean {
    return !!this.load || this.isAwaited || this.#isDue && this.#isWanted;
  }

  get #now(): number {
    return this.parent.client.runtime.clock.now();
  }

  isFresh(staleMs: number = this.parent.options.staleMs): boolean {
    const { answer } = this;
    // A time far in the future comes from a wrong clock, and says nothing of the answer's age.
    return !!answer && !answer.isStale && Math.abs(this.#now - answer.updatedAt) < staleMs;
  }

  /** Its state, as a tracked read that does not follow it. */
  peek(): QueryState<unknown> {
    return read(this.state);
  }

  /** Its state, as a tracked read that follows it. */
  get(): QueryState<unknown> {
    if (!reader) return this.peek();
    this.#followed ??= probe(this.parent.key, () => this.peek(), this);
    return read(this.#followed);
  }

  /** Follows the entry for one component. Gives the way to stop. */
  follow(given: FollowOptions, isMount?: boolean): () => void {
    const options = { ...given };
    const components = this.#components;
    components.push(options);
    if (isMount) this.#check(options);
    if (this.error) this.touch();
    else this.schedule();
    return () => {
      const index = components.indexOf(options);
      if (index >= 0) components.splice(index, 1);
      this.schedule();
    };
  }

  /** Gives its data once a load has ended. It tells no listener at once. */
  wait(): Reply {
    const reply = new Reply();
    this.#waiters.push({ since: this.#invalidatedAt, reply });
    this.schedule();
    return reply;
  }

  override schedule(): void {
    super.schedule();
    for (const listener of this.parent.entryListeners) listener(this);
  }

  /** Has its state computed again, and a step taken. */
  touch(): void {
    invalidate(this.state);
    this.schedule();
  }

  refresh(trigger?: Trigger): void {
    if (trigger) { for (const options of this.followers) this.#check(options, trigger); }
    this.touch();
  }

  invalidate(): void {
    this.#expire();
    this.#isDue = true;
    // An error boundary that tries again has to find the entry as it was at first.
    if (this.followers.length === 0) this.error = null;
    this.touch();
  }

  /** Makes the entry stale at once, and has it load when the calls that concern it have ended. */
  invalidateAfterCalls(): void {
    this.#expire();
    this.#postpone();
  }

  /**
   * Stores what `layer` made of the data. That is no news of the rest of it, so a load goes on, and
   * lays the same change over its answer.
   */
  amend(layer: Layer, changed: unknown, access?: Access, updatedAt?: number): void {
    const { answer, layers, load } = this;
    const base = share(layers.base, changed);
    load?.missed.push(layer);
    if (base === layers.base && !updatedAt) return;
    const data = applyLayers(layers.accepted, base, this.item);
    const next = { ...answer, data, updatedAt: updatedAt ?? answer!.updatedAt };
    // The layer counts only if the write lands.
    load?.missed.pop();
    this.#writeOwn(() => this.parent.write(this, next, access), () => {
      load?.missed.push(layer);
      layers.rebase(base);
      this.#newsAt = this.parent.client.stamp();
      if (updatedAt) this.error = null;
      this.schedule();
    });
  }

  restore(value: unknown, write: Write, isSnapshot = false): void {
    const { error: _, ...answer } = value as SentAnswer;
    const last = this.answer;
    const isNewer = !last || answer.updatedAt > last.updatedAt;
    if (answer.updatedAt !== undefined && value !== last) {
      const differs = !!last && !isSame(last.data, answer.data);
      // Two machines' clocks cannot say which of two answers is newer, so the server has to.
      const isConflict = differs && isSnapshot !== this.#isFromSnapshot;
      // Another tab changes an answer's data, and not its time, when a call is accepted.
      const isTaken = isSnapshot
        ? isNewer
        : (isNewer || answer.updatedAt === last.updatedAt) && this.#canGoUnderCalls(answer);
      if (isTaken) this.#takeRestored(answer, write, isSnapshot, differs);
      if (isConflict) this.invalidate();
    }
    if (isNewer) this.error = failureOf(value as SentAnswer);
    this.refresh(isNewer && isSnapshot ? "onStart" : undefined);
  }

  /** Takes in that the server has accepted the call of a layer. */
  accept(layer: Layer): void {
    const { layers } = this;
    const coversNews = isInDoubt(layer) && this.#newsAt > layer.call!.startedAt &&
      !isSame(layers.base, applyLayers([layer], layers.base, this.item));
    if (coversNews) this.invalidateAfterCalls();
    insertInOrder(layers.accepted, layer);
    // After a reload, the older call's patch would lie over this one, and only the server knows better.
    if (layers.all[0] !== layer) this.#expire();
    this.#fold(layer);
  }

  /** Takes off a layer that does not become part of the data. */
  lift(layer: Layer): void {
    this.layers.remove(layer);
    this.#fold(layer);
  }

  remove(): void {
    const message = `Query "${this.parent.key}" was reset during the load.`;
    this.close(this.isAwaited ? new SetpointError("RESET", message) : undefined);
    this.#write(UNSET);
    this.#replaceData();
    this.#round = this.parent.client.round;
    this.#droppedAnswers = 0;
    this.error = null;
    this.touch();
  }

  close(reason?: Error): void {
    this.#cancelLoad();
    this.#setTimer(Infinity);
    this.#isDue = false;
    this.#postponedAt = 0;
    this.answerWaiters(Infinity, { error: reason });
  }

  step(): void {
    const cache = this.parent;
    if (this.isDropped || !cache.isOpen) return;
    if (this.#isSuperseded) {
      this.#isSuperseded = false;
      this.#cancelLoad();
      if (this.answer && !this.#isDue) this.answerWaiters(Infinity);
    }
    this.#decideIfDue();

    const isWanted = this.#isWanted;
    const { load } = this;
    if (load && (!isWanted || !cache.canRun || this.#mayStart && this.#restarts++ < MAX_TRIES)) {
      this.#isDue ||= !load.isAddition;
      this.#cancelLoad();
    }
    if (!isWanted) {
      this.#isDue = false;
      this.#restarts = 0;
    }
    if (!this.load && cache.canRun) this.start();

    this.#planTimer();
    const shown = this.state.value as QueryState<unknown> | undefined;
    if (this.#isBusy !== (shown?.isFetching || shown?.isPaused)) invalidate(this.state);
    for (const listener of cache.entryListeners) listener(this);
  }

  /** The function of `state`. */
  compute(): QueryState<unknown> {
    const last = this.state.value as QueryState<unknown> | undefined;
    // Whoever comes back to this state has to see a change, and so ask for the entry anew.
    if (this.isDropped) return { ...last! };
    peek(this.node);
    const { answer } = this;
    const isBusy = this.#isBusy;
    const data = share(last?.data, this.layers.shown);
    const error = isBusy && !answer ? null : this.error;
    const state = this.parent.stateOf(answer, data, error, this, isBusy);
    for (const name in state) {
      if (!Object.is(state[name as "data"], last?.[name as "data"])) return state;
    }
    return last!;
  }

  protected changed(): void {
    if (this.#onOwnWrite) return this.#onOwnWrite();
    this.#replaceData();
    this.#supersede();
    this.#newsAt = this.parent.client.stamp();
    this.error = null;
    this.schedule();
  }

  /** Starts the load that is due, if one is. */
  protected start(): void {
    if (!this.#mayStart) return;
    const load: Load = { startedAt: this.parent.client.stamp(), missed: [], cancel: ignore };
    this.load = load;
    this.#isDue = false;
    this.#postponedAt = 0;
    this.fetch(load, this.#round);
    this.#round = 0;
  }

  /** Asks the server, and hands the outcome to `end`. */
  protected fetch(load: Load, round: number): void {
    this.request(load, { arg: this.item }, round, (data) => this.end(load, { data }));
  }

  /** Runs one task for a load. If the task fails, the load has failed. */
  protected request(
    load: Load,
    payload: object,
    round: number,
    onValue: (value: unknown) => void,
  ): void {
    const onEnd = (outcome: Outcome) => {
      if (this.load !== load || this.#isSuperseded) return;
      if ("error" in outcome) this.fail(load, outcome.error);
      else onValue(outcome.value);
    };
    const takesError = () => this.#waiters.some(({ reply }) => reply.promise.isHeard);
    load.cancel = this.parent.run(payload, round, onEnd, takesError);
  }

  protected fail(load: Load, error: unknown): void {
    this.#endLoad();
    if (this.parent.isOnline) {
      this.error = errorOf(error);
      this.answerWaiters(load.startedAt, { error });
    } else {
      this.#isDue = true;
    }
  }

  /** Stores a load's answer, unless that could hide a patch or show it twice. Says whether it has. */
  protected end(load: Load, fetched: Pick<Answer, "data" | "cursor">): boolean {
    const { answer, layers, item } = this;
    const { startedAt, missed } = load;
    this.#endLoad();
    const overlapped = [...missed, ...layers.all]
      .filter((layer) => isInDoubt(layer) && !(layer.acceptedAt! < startedAt));
    const misfits = overlapped.filter(({ change }) =>
      !fitsOver(change!, fetched.data, item, !answer)
    );
    this.#droppedAnswers = misfits.length > 0 ? this.#droppedAnswers + 1 : 0;
    if (misfits.length > 0 && this.#droppedAnswers <= MAX_TRIES) {
      this.#isDue = true;
      this.#postpone();
      return false;
    }

    for (const layer of misfits) layer.change = withoutDuplicates(layer.change!);
    const calls = overlapped.filter((layer) => layer.call);
    const isDoubtful = answer && calls.length > 0 && (misfits.length > 0 ||
      hidesNews(layers.base, fetched.data, applyLayers(calls, fetched.data, item)));
    const isStale = this.#isDue || startedAt < this.#invalidatedAt || misfits.length > 0;
    const data = fetched.data === undefined ? undefined : applyLayers(missed, fetched.data, item);
    layers.rebase(share(layers.base, data), startedAt);
    this.#isFromSnapshot = false;
    this.error = null;
    this.storeData({ ...fetched, updatedAt: this.#now, ...isStale && { isStale } });
    if (isDoubtful) {
      this.#newsAt = this.parent.client.stamp();
      this.invalidateAfterCalls();
    }
    this.answerWaiters(startedAt);
    return true;
  }

  /** Stores the layers' confirmed data, with the other fields of `answer`. */
  protected storeData(answer: Answer): void {
    const next = { ...answer, data: this.layers.confirmed };
    // The data has been checked, but a store that freezes its facts does that in the check of a write.
    this.parent.client.runtime.checkFor(ignore as never)?.(next);
    this.#write(next);
  }

  /** Ends the waiters that a load which started at that stamp answers. */
  protected answerWaiters(startedAt: number, failure?: { error: unknown }): void {
    const waiters = this.#waiters;
    if (waiters.length === 0) return;
    this.#waiters = waiters.filter(({ since }) => since > startedAt);
    for (const { since, reply } of waiters) {
      if (since > startedAt) continue;
      if (failure) reply.reject(failure.error);
      else reply.resolve(this.data);
    }
  }

  /** Whether a load is due. After an answer was dropped, the next load waits for the calls to end. */
  get #mayStart(): boolean {
    return this.#isDue && !(this.#postponedAt && this.#droppedAnswers);
  }

  /** The oldest layer that a postponed reload has to wait for. */
  get #blocker(): Layer | undefined {
    return this.layers.all.find((layer) => !layer.isRepeatable && !layer.acceptedAt);
  }

  /** Makes a load due if the entry has failed, or is stale by a follower's options. */
  #check(options: FollowOptions, trigger?: Trigger): void {
    const flag = trigger as "onFocus";
    if (this.load || (options[flag] ?? this.parent.options[flag]) === false) return;
    this.#isDue ||= !!this.error || !this.isFresh(options.staleMs);
  }

  #decideIfDue(): void {
    const isFollowedNow = isFollowed(this.#followed);
    if (isFollowedNow && !this.#wasFollowed) this.#check({});
    this.#wasFollowed = isFollowedNow;
    if (this.#postponedAt && !this.#blocker) this.#resume();
    if (this.load) return;
    if (this.#waiters.length > 0 && this.isFresh()) this.answerWaiters(Infinity);
    this.#isDue ||= this.#waiters.length > 0 || !this.answer && !this.error;
  }

  /** Makes the entry stale, and the answer of the load in flight too, and loads nothing. */
  #expire(): void {
    const { answer, parent: { client } } = this;
    this.#invalidatedAt = client.stamp();
    this.#round = client.round;
    if (answer && !answer.isStale) this.#write({ ...answer, isStale: true });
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

  /** Stores the patches that no unfinished call lies under, now that the call of `ended` is over. */
  #fold(ended: Layer): void {
    const { answer, layers, load } = this;
    for (const layer of layers.fold()) {
      if (load && layer.acceptedAt! > load.startedAt) load.missed.push(layer);
    }
    if (answer && ended.acceptedAt) this.storeData(answer);
    if (ended.call!.sentAt < this.#postponedAt) this.#endedAt = this.#now;
    this.touch();
  }

  /** Whether another tab's answer can be shown, though it may have the change of a call in flight. */
  #canGoUnderCalls({ data }: Answer): boolean {
    return !this.parent.client.runtime.isActive ||
      this.layers.all.every((layer) =>
        !isInDoubt(layer) || fitsOver(layer.change!, data, this.item)
      );
  }

  #takeRestored(answer: Answer, write: Write, isSnapshot: boolean, isNews: boolean): void {
    const { client, options: { keepMs } } = this.parent;
    const wasInvalidated = this.answer?.isStale;
    this.#writeOwn(() => write(this, answer), () => {
      this.#replaceData();
      this.#isFromSnapshot = isSnapshot;
      if (isNews) this.#newsAt = client.stamp();
      if (this.isFresh() && !wasInvalidated) this.#supersede();
      const left = Math.max(answer.updatedAt + keepMs - this.#now, GRACE_MS);
      if (!isSnapshot) this.#dropAt = this.#now + Math.min(left, keepMs);
    });
  }

  /** Takes the stored data as the newest, which has every change that was accepted so far. */
  #replaceData(): void {
    this.layers.rebase(this.answer?.data, Infinity);
    this.#isFromSnapshot = false;
  }

  /** Has the stored answer take the place of the load in flight. */
  #supersede(): void {
    this.#isSuperseded = true;
    this.#isDue = !!this.answer?.isStale;
  }

  #endLoad(): void {
    this.load = undefined;
    this.#endedAt = this.#now;
    if (!this.#isDue) this.#restarts = 0;
    this.touch();
  }

  #cancelLoad(): void {
    const { load } = this;
    this.load = undefined;
    load?.cancel();
  }

  /** The entry's one timer drops it if it is idle, and otherwise ends a wait for calls or polls. */
  #planTimer(): void {
    const { client: { runtime, presence }, options, canRun } = this.parent;
    const { isIdle } = this;
    this.#dropAt = isIdle ? this.#dropAt : undefined;
    let at = Infinity;
    if (!runtime.isActive) {
      // A store that is stopped has no timers.
    } else if (isIdle) {
      this.#dropAt ??= this.#now + options.keepMs;
      at = this.#dropAt;
    } else if (this.#postponedAt && canRun) {
      const isOld = this.#blocker!.call!.sentAt < this.#postponedAt;
      at = this.#endedAt + (isOld ? OLD_CALLS_MS : NEW_CALLS_MS);
    } else if (canRun && presence.isFocused && !this.#isBusy) {
      at = this.#nextPollAt();
    }
    this.#setTimer(at, isIdle);
  }

  #nextPollAt(): number {
    let interval = Infinity;
    for (const { everyMs = this.parent.options.everyMs } of this.followers) {
      const ms = typeof everyMs === "function" ? everyMs(this.peek()) : everyMs;
      interval = Math.min(interval, ms || Infinity, this.#droppedAnswers ? DOUBT_MS : Infinity);
    }
    if (interval === Infinity) return interval;
    return Math.max(this.#endedAt, Math.min(this.answer?.updatedAt ?? 0, this.#now)) + interval;
  }

  #setTimer(at: number, isIdle?: boolean): void {
    if (at === this.#wakeAt) return;
    const { runtime, idleClock } = this.parent.client;
    this.#wakeAt = at;
    this.#cancelTimer?.();
    if (at === Infinity) return;
    const wake = () => {
      this.#wakeAt = Infinity;
      // Someone may have come since the last step.
      if (isIdle && this.isIdle) asSomeoneElse(() => this.#drop());
      if (!isIdle) this.#resume();
      this.schedule();
    };
    this.#cancelTimer = after(
      isIdle ? idleClock : runtime.clock,
      Math.max(at - this.#now, 0),
      wake,
    );
  }

  /** Takes the entry out of its cache. Nobody is watching, so nobody is told. */
  #drop(): void {
    this.remove();
    this.isDropped = true;
    release(this.state);
    this.parent.byId.delete(this.id);
  }

  #write(answer: Answer | typeof UNSET): void {
    this.#writeOwn(() => store(this, answer), ignore);
  }

  /** Runs `write`, and `onWritten` if that changes the row. */
  #writeOwn(write: () => void, onWritten: () => void): void {
    this.#onOwnWrite = onWritten;
    try {
      write();
    } finally {
      this.#onOwnWrite = undefined;
    }
  }
}

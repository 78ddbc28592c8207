import type { Row } from "../collection/mod.ts";
import {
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
import { NOTHING } from "../reconcile/mod.ts";
import { after, type Cancel } from "../timer.ts";
import type { Outcome } from "../task/mod.ts";
import type { Cache } from "./cache.ts";
import { isFollowed, probe } from "./followed.ts";
import {
  acceptedLayer,
  applyLayers,
  canGoUnder,
  isInFlight,
  type Layer,
  layersOn,
} from "./layers.ts";
import { errorOf, Reply } from "./reply.ts";
import { share } from "./share.ts";
import type { QueryState } from "./types.ts";

/** What is stored of an entry. */
export interface Answer {
  readonly data: unknown;
  readonly updatedAt: number;
  /** Whether it has been invalidated since. */
  readonly isStale?: boolean;
}

/** One load, from being wanted to its end. */
export interface Load {
  readonly startedAt: number;
  /** What the entry held then. */
  readonly base: Answer | undefined;
  /** Whether it only adds a page to `base`. */
  readonly isAddition: boolean;
  /** Whether a page more was asked for. */
  readonly isMore: boolean;
  /** The layers that have become part of the stored answer since. */
  readonly missed: Layer[];
  readonly withdraw: () => void;
}

/** A pending `load()` or `more()`. */
interface Waiter {
  /** A load that started before this does not answer it. */
  readonly since: number;
  readonly isMore?: boolean;
  readonly reply: Reply;
}

/** After this many fresh starts in a row, loads are left to finish, so that answers still come. */
const MAX_RESTARTS = 2;

/** One function for all entries, since a closure for each would add a twentieth to its heap. */
function computeState(this: Node): QueryState<unknown> {
  return (this.owner as Entry).compute();
}

function ignore(): void {}

/** One argument of one query: what it shows, and when it loads. */
export class Entry {
  readonly row: Row;
  /** What `get` reads. */
  readonly state: Node<QueryState<unknown>>;
  /** The load in flight. */
  load: Load | undefined;
  /** Whether a load has to start, after the one in flight if that is left to finish. */
  #isDue = false;
  readonly #cache: Cache;
  /** What `peek` reads, once anyone has. */
  #peeked: Node<QueryState<unknown>> | undefined;
  #error: Error | null = null;
  #waiters: readonly Waiter[] = NOTHING;
  /** When the stored answer was asked for. It has what the server had accepted by then. */
  #askedAt = 0;
  #invalidatedAt = 0;
  #restarts = 0;
  /** Whether its followers have had their look at how old it is. */
  #isChecked = false;
  /** Whether someone else has stored an answer since the last step. */
  #isSuperseded = false;
  /** Whether an answer was of no use beside a call in flight, so that the next load waits for that. */
  #isHeld = false;
  /** While it is being written from within, what stands in for `changed`. */
  #onWrite: (() => void) | undefined;
  #isDropped = false;
  /** When the last load ended, on the clock, if it is polled. */
  #endedAt = 0;
  #cancelPoll: Cancel | undefined;

  constructor(cache: Cache, row: Row) {
    this.#cache = cache;
    this.row = row;
    this.state = probe(cache.key, computeState, this);
    row.pin();
    this.schedule();
  }

  get answer(): Answer | undefined {
    return visible(this.row.stored) as Answer | undefined;
  }

  /** Whether nobody shows it or waits for it. */
  get isIdle(): boolean {
    return !isFollowed(this.state) && !isFollowed(this.#peeked) && this.#waiters.length === 0;
  }

  get isFresh(): boolean {
    const { answer } = this;
    const { clock, options } = this.#cache;
    return !!answer && !answer.isStale && clock.now() - answer.updatedAt < options.staleMs;
  }

  /** Those of some layers that lie on it, and whose changes the stored answer does not have. */
  #lacked(layers: readonly Layer[]): readonly Layer[] {
    const { row, answer } = this;
    if (layers.length === 0) return layers;
    return layersOn(layers, row, this.#askedAt).filter((layer) =>
      !answer || !layer.author.isInDoubt ||
      canGoUnder([layer], answer.data, row.item, true)
    );
  }

  /** Its state, as a tracked read that does not follow it. */
  peek(): QueryState<unknown> {
    if (!reader) return read(this.state);
    return read(this.#peeked ??= probe(this.#cache.key, () => read(this.state), this));
  }

  schedule(): void {
    this.#cache.client.schedule(this);
    for (const tap of this.#cache.taps) tap(this);
  }

  /** Has its state computed again, and a step taken. */
  touch(): void {
    invalidate(this.state);
    this.schedule();
  }

  /** Takes in a change of the system or the page. */
  refresh(isBack: boolean): void {
    if (isBack) this.#isChecked = false;
    this.touch();
  }

  /** Takes in a change of its row. */
  changed(): void {
    if (this.#onWrite) return this.#onWrite();
    this.#askedAt = this.#cache.client.stamp();
    this.#isSuperseded = true;
    this.#isDue = !!this.answer?.isStale;
    this.#error = null;
    this.schedule();
  }

  /**
   * Has `write` store what `change` made of the answer. That is no news of the rest of it, so a load
   * goes on, and takes the change as it would the patch of a call that was accepted meanwhile.
   */
  amend(change: Layer["change"], write: () => void): void {
    this.#onWrite = () => {
      this.load?.missed.push(acceptedLayer(change, this.#cache.client.stamp()));
      this.#error = null;
      this.schedule();
    };
    try {
      write();
    } finally {
      this.#onWrite = undefined;
    }
  }

  /** Takes an answer from a snapshot or from storage, if it is newer. A stale one stops no load. */
  restore(answer: Answer, write: Write): void {
    if (answer.updatedAt <= this.answer?.updatedAt!) return;
    const before = [this.#isSuperseded, this.#isDue];
    write(this.row, answer);
    if (!this.isFresh) [this.#isSuperseded, this.#isDue] = before;
    this.#isChecked = false;
  }

  /** Its data, once it is fresh or, with `isMore`, a page longer. It tells no listener at once. */
  wait(isMore?: boolean): Promise<unknown> {
    if (!isMore && this.isFresh) return Promise.resolve(this.#data());
    const since = isMore ? this.#cache.client.stamp() : this.#invalidatedAt;
    const reply = new Reply();
    this.#waiters = [...this.#waiters, { since, isMore, reply }];
    this.schedule();
    return reply.promise;
  }

  /** Makes it stale, and the answer of the load in flight too, and loads nothing. */
  expire(): void {
    const { answer } = this;
    this.#invalidatedAt = this.#cache.client.stamp();
    if (answer && !answer.isStale) this.#write({ ...answer, isStale: true });
  }

  invalidate(): void {
    this.expire();
    this.#isDue = true;
    // An error boundary that tries again has to find the entry as it was at first.
    if (!isFollowed(this.state)) this.#error = null;
    this.touch();
  }

  /** Makes the layer of an accepted call part of the stored answer. */
  fold(layer: Layer): void {
    const { answer, row } = this;
    this.load?.missed.push(layer);
    if (!answer || this.#lacked([layer]).length === 0) return;
    this.#write({ ...answer, data: applyLayers([layer], answer.data, row.item) });
  }

  /** Forgets its answer and its error, and ends what it waits for. */
  reset(reason?: unknown): void {
    this.#write(UNSET);
    this.#error = null;
    this.#isHeld = false;
    this.halt(reason);
    this.touch();
  }

  /** Ends its load, its poll and its waiters. */
  halt(reason: unknown): void {
    this.#cancel();
    this.#poll(false);
    this.#isDue = false;
    this.#answerWaiters(() => true, { error: reason });
  }

  /** Takes it out of its cache. Nobody is watching, so nobody is told. */
  drop(): void {
    this.reset();
    this.#isDropped = true;
    release(this.state);
    this.row.unpin();
  }

  step(): void {
    const cache = this.#cache;
    if (this.#isDropped || !cache.host.isOpen) return;
    const { isOnline, isFocused } = cache.client.presence;
    const canLoad = isOnline && cache.host.isActive;
    const hasFollowers = isFollowed(this.state);
    if (this.#isSuperseded) {
      this.#isSuperseded = false;
      this.#cancel();
      if (this.answer && !this.#isDue) this.#answerWaiters(() => true);
    }
    if (!this.load) {
      if (this.isFresh) this.#answerWaiters((waiter) => !waiter.isMore);
      const isAsked = hasFollowers && !(this.#isChecked && (this.answer || this.#error)) ||
        this.#waiters.some((waiter) => !waiter.isMore);
      this.#isDue ||= isAsked && !this.isFresh;
    }
    this.#isChecked = hasFollowers;

    const isWanted = hasFollowers || this.#waiters.length > 0;
    if (this.load && (!isWanted || !canLoad || this.#isDue && this.#restarts++ < MAX_RESTARTS)) {
      this.#isDue ||= !this.load.isAddition;
      this.#cancel();
    }
    if (!isWanted) [this.#isDue, this.#restarts] = [false, 0];
    this.#isHeld &&= layersOn(cache.layers, this.row, 0).some(isInFlight);
    if (this.#isBusy && !this.load && canLoad && !this.#isHeld) this.#start();
    this.#poll(hasFollowers && canLoad && isFocused && !this.#isBusy);
    cache.keep(this, this.isIdle);
    const shown = this.state.value as QueryState<unknown> | undefined;
    if (this.#isBusy !== (shown?.isFetching || shown?.isPaused)) invalidate(this.state);
    for (const tap of cache.taps) tap(this);
  }

  get #isBusy(): boolean {
    return !!this.load || this.#waiters.length > 0 || this.#isDue && isFollowed(this.state);
  }

  #start(): void {
    const { host, client } = this.#cache;
    const load: Load = this.load = {
      startedAt: client.stamp(),
      base: this.answer,
      isAddition: !this.#isDue,
      isMore: this.#waiters.some((waiter) => waiter.isMore),
      missed: [],
      withdraw: host.want(
        this.#cache.payloadOf(this.row.item),
        (outcome) => this.#end(load, outcome),
        () => this.#waiters.some(({ isMore, reply }) => !isMore && reply.promise.isHeard),
      ),
    };
    this.#isDue = false;
  }

  #cancel(): void {
    const { load } = this;
    if (!load) return;
    this.load = undefined;
    this.#cache.withdrawn++;
    load.withdraw();
  }

  #end(load: Load, outcome: Outcome): void {
    if (this.load !== load || !this.#cache.host.isOpen) return;
    this.load = undefined;
    if (this.#cache.options.everyMs) this.#endedAt = this.#cache.clock.now();
    if (!this.#isDue) this.#restarts = 0;
    const isAnswered = ({ since }: Waiter) => since < load.startedAt;
    asSomeoneElse(() => {
      this.touch();
      if (this.#isSuperseded) return;
      if ("error" in outcome) {
        this.#error = errorOf(outcome.error);
        return this.#answerWaiters(isAnswered, outcome);
      }
      if (this.#take(load, this.#cache.dataOf(outcome.value))) this.#answerWaiters(isAnswered);
      else this.#isDue = this.#isHeld = true;
    });
  }

  /** Stores a load's answer, unless it would hide the patch of a call or show it twice. */
  #take({ startedAt, missed, isAddition }: Load, value: unknown): boolean {
    const { answer, row } = this;
    // The pages before a new one were asked for earlier.
    const askedAt = isAddition ? this.#askedAt : startedAt;
    const overlapped = layersOn(missed.concat(this.#cache.layers), row, askedAt);
    if (!canGoUnder(overlapped, value, row.item, !answer)) return false;
    const data = share(
      answer?.data,
      applyLayers(layersOn(missed, row, askedAt), value, row.item),
    );
    const next = isAddition ? { ...answer!, data } : { data, updatedAt: this.#cache.clock.now() };
    this.#askedAt = askedAt;
    this.#error = null;
    if (this.#cache.host.freezes) row.check!(next);
    const isStale = this.#isDue || startedAt < this.#invalidatedAt;
    this.#write(isStale ? { ...next, isStale: true } : next);
    return true;
  }

  #answerWaiters(isAnswered: (waiter: Waiter) => boolean, failure?: { error: unknown }): void {
    if (this.#waiters.length === 0) return;
    const answered = this.#waiters.filter(isAnswered);
    const left = this.#waiters.filter((waiter) => !isAnswered(waiter));
    this.#waiters = left.length > 0 ? left : NOTHING;
    for (const { reply } of answered) {
      if (failure) reply.reject(failure.error);
      else reply.resolve(this.#data());
    }
  }

  #poll(isOn: boolean): void {
    const { clock, options: { everyMs } } = this.#cache;
    if (!isOn || !everyMs) return this.#cancelPoll = void this.#cancelPoll?.();
    const age = clock.now() - Math.max(this.#endedAt, this.answer?.updatedAt ?? 0);
    this.#cancelPoll ??= after(clock, Math.max(everyMs - Math.max(age, 0), 0), () => {
      this.#cancelPoll = undefined;
      this.#isDue = true;
      this.schedule();
    });
  }

  #write(answer: Answer | typeof UNSET): void {
    this.#onWrite = ignore;
    store(this.row, answer);
    this.#onWrite = undefined;
  }

  #data(): unknown {
    return untracked(() => this.peek().data);
  }

  /** The function of `state`. */
  compute(): QueryState<unknown> {
    const last = this.state.value as QueryState<unknown> | undefined;
    // Whoever comes back to this state has to see a change, and so ask for the entry anew.
    if (this.#isDropped) return { ...last! };
    peek(this.row.node);
    const { answer } = this;
    const data = answer &&
      share(last?.data, applyLayers(this.#lacked(this.#cache.layers), answer.data, this.row.item));
    const state = this.#cache.stateOf(answer, data, this.#error, this.#isBusy);
    for (const name in state) {
      if (!Object.is(state[name as "data"], last?.[name as "data"])) return state;
    }
    return last!;
  }
}

import {
  change,
  computed,
  flush,
  invalidate,
  type Node,
  read,
  source,
  untracked,
  valueKey,
} from "../../core/graph/mod.ts";
import { type Followable, isFollowed, probe, share } from "../../core/query/internal.ts";
import type { FollowOptions, QueryState } from "../../core/query/mod.ts";
import type { MirrorPatches } from "./mirror_patches.ts";
import type { DuePatch, Subscribers } from "./protocol.ts";

type State = QueryState<unknown>;

/** What an entry needs of its query. */
export interface EntryContext {
  readonly key: string;
  readonly patches: MirrorPatches;
  /** Tells the worker who subscribes to an entry on the page. */
  sendSubscribers(arg: unknown, subscribers: Subscribers): void;
  /** Calls user code, and reports what it throws. */
  guard<T>(fn: () => T): T | undefined;
}

/** One entry of a mirror's query: its state as the worker last sent it, and its subscribers on the page. */
export class MirrorEntry implements Followable {
  readonly arg: unknown;
  /** What `get` reads. */
  readonly followed: Node<State>;
  /** What `peek` reads. */
  readonly peeked: Node<State>;
  readonly #query: EntryContext;
  /** The worker's state, and the page's patches that its data lacks. */
  readonly #received: Node<{ state: State; due: readonly DuePatch[] }>;
  readonly #shown: Node<State>;
  /** The options of each component that subscribes. */
  readonly #components = new Set<FollowOptions>();
  /** The `valueKey` of the subscribers that the worker was last told of. */
  #sentKey: string | undefined;

  constructor(query: EntryContext, arg: unknown, state: State) {
    const { key } = query;
    this.arg = arg;
    this.#query = query;
    this.#received = source(key, { state, due: [] });
    this.#shown = computed(key, () => this.#compute());
    this.followed = probe(key, () => read(this.#shown), this);
    this.peeked = probe(key, () => read(this.#shown), this);
  }

  /** The state that the page shows, as an untracked read. */
  get state(): State {
    return untracked(() => read(this.#shown));
  }

  get hasSubscribers(): boolean {
    return isFollowed(this.followed) || isFollowed(this.peeked) || this.#components.size > 0;
  }

  /** Takes in a state from the worker. */
  show(state: State, due: readonly DuePatch[] = []): void {
    change(this.#received, { state, due });
    // An `everyMs` function may give another interval for the new state.
    if (this.#components.size > 0) this.schedule();
  }

  /** Takes in that the worker has dropped the entry. Every reader sees a change. */
  clear(emptyState: State): void {
    this.#shown.value = { ...emptyState };
    this.show(emptyState);
    invalidate(this.followed);
    invalidate(this.peeked);
  }

  /** Subscribes one component. Gives the way to stop. */
  follow(given: FollowOptions, isMount?: boolean): () => void {
    const options = { ...given };
    this.#components.add(options);
    const { state } = this.#received.value;
    // The worker is about to load a failed entry again, and one with no data shows no error meanwhile.
    if (isMount && state.error && state.updatedAt === undefined) {
      this.show({ ...state, error: null, isLoading: true });
    }
    this.schedule(isMount ? options : undefined);
    // A framework may stop and subscribe again in one tick, which the worker need not hear of.
    return () =>
      queueMicrotask(() => {
        this.#components.delete(options);
        this.schedule();
      });
  }

  /** Tells the worker of the subscribers, if they have changed or a component has `mounted`. */
  schedule(mounted?: FollowOptions): void {
    const all = [...this.#components].map((options) => this.#toData(options));
    const distinct = new Map(all.map((options) => [valueKey(options), options]));
    const isKept = isFollowed(this.peeked);
    const key = valueKey([new Set(distinct.keys()), isKept, isFollowed(this.followed)]);
    if (key === this.#sentKey && !mounted) return;
    this.#sentKey = key;
    this.#query.sendSubscribers(this.arg, {
      components: [...distinct.values()],
      isRead: isFollowed(this.followed),
      isKept,
      mounted: mounted && this.#toData(mounted),
    });
    // The graph may be in mid-update, so the listeners of `isSettled` have to wait.
    queueMicrotask(flush);
  }

  /** A component's options as they can be sent: with the interval in place of an `everyMs` function. */
  #toData({ staleMs, everyMs, onFocus }: FollowOptions): FollowOptions {
    if (typeof everyMs !== "function") return { staleMs, everyMs, onFocus };
    const interval = this.#query.guard(() => untracked(() => everyMs(this.#received.value.state)));
    return { staleMs, everyMs: interval || false, onFocus };
  }

  #compute(): State {
    const { state, due } = read(this.#received);
    const data = this.#query.patches.shownOver(this.arg, state.data, due);
    const patched = data === state.data ? state : { ...state, data, isLoading: false };
    return share(this.#shown.value, patched);
  }
}

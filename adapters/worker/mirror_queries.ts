import {
  batch,
  change,
  checkKey,
  copyOfKey,
  flush,
  idOf,
  type Node,
  read,
  reader,
  type Site,
  source,
  visible,
} from "../../core/graph/mod.ts";
import type { SetpointError } from "../../core/error.ts";
import {
  type Answer,
  clients,
  type Condition,
  type Followable,
  followPage,
  isFollowed,
  probe,
  Reply,
  sealView,
  share,
} from "../../core/query/internal.ts";
import type { MutationCall, QueryState } from "../../core/query/mod.ts";
import { destroyedError, type Runtime } from "../../core/store/mod.ts";
import { MirrorTable } from "./mirror_table.ts";
import type { WorkerLink } from "./call_queue.ts";
import type { Changes, QueryKind, QueryMethod } from "./protocol.ts";

type State = QueryState<unknown>;

/** Calls one of the methods of the worker's fact, and gives its outcome. */
type Invoke = (method: QueryMethod, ...args: unknown[]) => Promise<unknown>;

/** One entry's state, as the worker last sent it. The worker is told who follows it here. */
class MirrorEntry implements Followable {
  readonly state: Node<State>;
  readonly get: Node<State>;
  readonly peek: Node<State>;
  /** How the worker knows it to be read, once it knows of it. */
  #told: [how: "get" | "peek" | undefined] | undefined;
  readonly #key: string;
  readonly #arg: unknown;
  readonly #link: WorkerLink;

  constructor(key: string, arg: unknown, link: WorkerLink, state: State) {
    this.state = source(key, state);
    this.get = probe(key, () => read(this.state), this);
    this.peek = probe(key, () => read(this.state), this);
    this.#key = key;
    this.#arg = arg;
    this.#link = link;
  }

  get how(): "get" | "peek" | undefined {
    return isFollowed(this.get) ? "get" : isFollowed(this.peek) ? "peek" : undefined;
  }

  schedule(): void {
    const { how } = this;
    if (this.#told && this.#told[0] === how) return;
    this.#told = [how];
    this.#link.send(["follow", this.#key, [this.#arg, how]]);
    // The graph is in mid-update, so those who follow `isSettled` have to wait.
    queueMicrotask(flush);
  }
}

/** A mirror's query. Its rows are the worker's stored answers, for snapshots. */
class MirrorQuery extends MirrorTable {
  readonly #link: WorkerLink;
  readonly #entries = new Map<unknown, MirrorEntry>();
  readonly #absent: State;

  constructor(site: Site, link: WorkerLink, invoke: Invoke, isPaged: boolean) {
    super(site, link);
    this.#link = link;
    const flags = { isLoading: true, isFetching: false, isPaused: false };
    this.#absent = {
      data: undefined,
      error: null,
      ...flags,
      updatedAt: undefined,
      ...isPaged && { hasMore: false, hasPrevious: false, isFetchingMore: false },
    };
    const checked = (arg: unknown) => (checkKey(site.key, arg), arg);
    const view = {
      get: (arg: unknown) => this.#look(checked(arg), "get"),
      peek: (arg: unknown) => this.#look(checked(arg), "peek"),
      load: async (arg: unknown) => await invoke("load", checked(arg)),
      set: (arg: unknown, given: unknown) => {
        const data = typeof given === "function" ? given(this.#answerAt(arg)) : given;
        if (data !== undefined || given === undefined) invoke("set", checked(arg), data);
      },
      invalidate: (arg: unknown) => void invoke("invalidate", checked(arg)),
      reset: () => void invoke("reset"),
      ...isPaged && { more: (arg: unknown) => invoke("more", checked(arg)).then(ignore, ignore) },
    };
    change(this.node, sealView(view, this));
  }

  /** Takes in an entry's state or, with none, that the worker has dropped it. */
  showState(arg: unknown, sent: Partial<State> | undefined): void {
    const id = idOf(arg);
    const entry = this.#entries.get(id) ?? this.#add(arg);
    const last = entry.state.value;
    if (sent) {
      return change(entry.state, share(last, { data: this.#answerAt(arg), ...sent } as State));
    }
    // A follower's message may be on its way. Anyone else has to see a change, and ask anew.
    if (!entry.how) this.#entries.delete(id);
    change(entry.state, { ...this.#absent });
  }

  #answerAt(arg: unknown): unknown {
    return (visible(this.find(arg)?.stored) as Answer | undefined)?.data;
  }

  #add(arg: unknown): MirrorEntry {
    const entry = new MirrorEntry(this.key, copyOfKey(arg), this.#link, this.#absent);
    this.#entries.set(idOf(arg), entry);
    return entry;
  }

  #look(arg: unknown, how: "get" | "peek"): State {
    let entry = this.#entries.get(idOf(arg));
    if (!entry && !reader) return this.#absent;
    if (!entry) (entry = this.#add(arg)).schedule();
    return read(entry[how]);
  }
}

/** A mirror's mutation. Its rows are the worker's unfinished calls, for snapshots. */
class MirrorMutation extends MirrorTable {
  readonly #calls: Node<readonly MutationCall<unknown>[]>;
  readonly #error: Node<unknown>;

  constructor(site: Site, link: WorkerLink, invoke: Invoke) {
    super(site, link);
    const calls = this.#calls = source<readonly MutationCall<unknown>[]>(site.key, []);
    const error = this.#error = source<unknown>(site.key, null);
    const view = {
      get calls() {
        return read(calls);
      },
      get isPending() {
        return read(calls).some(({ state }) => state !== "failed");
      },
      get error() {
        return read(error);
      },
      send: (input: unknown) => invoke("send", input),
      retry: (id: string) => invoke("retry", id),
      dismiss: (id: string) => void invoke("dismiss", id),
      reset: () => void invoke("reset"),
    };
    change(this.node, sealView(view, this));
  }

  showCalls(calls: readonly MutationCall<unknown>[], error: unknown): void {
    change(this.#calls, share(this.#calls.value, calls));
    change(this.#error, error);
  }
}

/** The queries and mutations of one mirror, and its calls of them that the worker has yet to answer. */
export class MirrorQueries {
  readonly #link: WorkerLink;
  readonly #replies = new Map<number, [Reply, key: string, method: QueryMethod]>();
  #tickets = 0;
  #isFollowingPage = false;

  constructor(link: WorkerLink) {
    this.#link = link;
  }

  /** Makes the fact of a query or a mutation. */
  install(site: Site, kind: QueryKind): MirrorTable {
    const link = this.#link;
    const invoke: Invoke = (method, ...args) => this.#invoke(site.key, method, args);
    this.#followPage((site.scope as { runtime: Runtime }).runtime);
    return kind === "mutation"
      ? new MirrorMutation(site, link, invoke)
      : new MirrorQuery(site, link, invoke, kind === "paged");
  }

  /** Call it once the update's rows are in. */
  apply(
    { facts, errors, options }: Runtime,
    { entries = [], calls = [], results = [] }: Changes,
  ): void {
    for (const [key, arg, state] of entries) (facts.get(key) as MirrorQuery).showState(arg, state);
    for (const [key, ...state] of calls) (facts.get(key) as MirrorMutation).showCalls(...state);
    for (const [ticket, outcome, failed] of results) {
      const [reply, key, method] = this.#replies.get(ticket)!;
      this.#replies.delete(ticket);
      reply[failed ? "reject" : "resolve"](outcome);
      const isUnheard = failed && !reply.promise.isHeard &&
        (outcome as SetpointError)?.code !== "CALL_DROPPED";
      // The worker reports a run's failure to `onError`, but leaves the console to the caller.
      const isTold = options.errorBoundary?.onError && /^(load|send|retry)$/.test(method);
      if (isUnheard && !isTold) errors.reportThrown("resolver", key, outcome);
    }
  }

  #invoke(key: string, method: QueryMethod, args: unknown[]): Promise<unknown> {
    const link = this.#link;
    const reply = new Reply();
    link.checkOpen();
    const encoded = args.map((arg) => link.queue.encoder.encode(arg, "fact", key));
    this.#replies.set(++this.#tickets, [reply, key, method]);
    batch(() => link.send(["invoke", key, [this.#tickets, method, encoded]]));
    return reply.promise;
  }

  /** A worker has no page of its own to ask about focus and the network. */
  #followPage(runtime: Runtime): void {
    if (this.#isFollowingPage) return;
    this.#isFollowingPage = true;
    const setPresence = (condition: Condition, value: boolean) =>
      batch(() => this.#link.send(["presence", condition, value]));
    clients.set(runtime, { setPresence } as never);
    const leave = followPage(setPresence);
    runtime.own(() => {
      leave();
      for (const [reply] of this.#replies.values()) reply.reject(destroyedError("The call"));
    });
  }
}

function ignore(): void {}

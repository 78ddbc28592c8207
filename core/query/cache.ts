import { SetpointError } from "../error.ts";
import { type Access, batch, reader, UNSET, valueKey } from "../graph/mod.ts";
import { checkerOf } from "../schema/mod.ts";
import { destroyedError } from "../store/mod.ts";
import type { TaskRunner, TaskSpec } from "../task/mod.ts";
import { after, realClock } from "../timer.ts";
import { argumentOf } from "./argument.ts";
import type { Change, QueryBackend, Selection, Target } from "./backend.ts";
import { type Attempt, createContext } from "./context.ts";
import { type Answer, Entry, failureOf, type SentAnswer } from "./entry.ts";
import type { Layer } from "./layers.ts";
import { share } from "./share.ts";
import { Table } from "./table.ts";
import type { FollowOptions, QueryState } from "./types.ts";
import { createQueryView } from "./view.ts";

/** How long `load()` waits for `start()` on a server before it warns. */
const PATIENCE_MS = 1000;

/** The rows that a server sent, by id. */
const sentById = /* @__PURE__ */ new WeakMap<object, Map<string, SentAnswer>>();

/** The error for an answer that no further attempt would fix. */
export function invalidAnswer(key: string, problem: string): SetpointError {
  return new SetpointError("INVALID_ANSWER", `Query "${key}" got a bad answer: ${problem}.`);
}

/** One query in one store. Its rows are its entries. */
export class Cache extends Table<Entry> implements QueryBackend {
  /** Each hears of an entry whose state may have changed, or that has gone. */
  entryListeners: ((entry: Entry) => void)[] = [];
  /** The layers of unfinished calls that lie on every entry, those yet to come too. */
  readonly sharedLayers: Set<Layer> = new Set();
  /** Calls that were sent before this stamp change no entry. */
  resetAt = 0;
  /** The state of every entry that has nothing to show and is not loading. */
  #emptyState: QueryState<unknown> | undefined;
  #hasWarned = false;

  bind(access?: Access): object {
    return createQueryView(this, access);
  }

  read(arg: unknown, follows: boolean, access?: Access): QueryState<unknown> {
    const entry = reader || access ? this.row(arg) : this.find(arg);
    if (!entry) return this.stateOf();
    access?.noteRead(entry);
    return follows ? entry.get() : entry.peek();
  }

  follow(arg: unknown, options: FollowOptions, isMount?: boolean): () => void {
    return batch(() => this.row(arg).follow(options, isMount));
  }

  sentState(arg: unknown): QueryState<unknown> {
    if (this.sent === UNSET) return this.stateOf();
    const rows = this.sent as Map<unknown, SentAnswer>;
    const idOf = (given: unknown) => valueKey(argumentOf(this.key, given));
    if (!sentById.has(rows)) {
      sentById.set(rows, new Map([...rows].map(([item, row]) => [idOf(item), row])));
    }
    const row = sentById.get(rows)!.get(idOf(arg));
    const answer = row?.updatedAt === undefined ? undefined : row;
    return this.stateOf(answer, row?.data, failureOf(row), this.find(arg));
  }

  load(arg: unknown): Promise<unknown> {
    if (!this.isOpen) throw destroyedError(`Loading "${this.key}"`);
    const entry = this.row(arg);
    if (entry.isFresh()) return Promise.resolve(entry.data);
    this.#expectStart();
    return entry.wait().promise;
  }

  set(arg: unknown, given: unknown, access?: Access): void {
    const entry = this.row(arg);
    const last = entry.layers.base;
    const data = typeof given === "function" ? given(last) : given;
    const updatedAt = this.client.runtime.clock.now();
    batch(() => {
      if (typeof given !== "function") {
        if (data !== undefined) this.write(entry, { data: share(last, data), updatedAt }, access);
      } else if (data !== undefined) {
        const change: Change = (old) => {
          const next = given(old);
          return next === undefined ? old : next;
        };
        entry.amend({ change }, data, access, updatedAt);
      } else if (!entry.answer && entry.load) {
        // There was nothing to change yet, and the first answer may be older than the change.
        this.change(() => entry.invalidate());
      }
    });
  }

  apply(patch: Target, access?: Access): void {
    const change = patch.change!;
    for (const entry of this.select(patch)) {
      const { base } = entry.layers;
      // A load that is in flight lays the patch over its answer later, with no caller to throw to.
      const guarded: Change = (data, arg) => this.guard(() => change(data, arg)) ?? data;
      const layer = { change: guarded, isRepeatable: true };
      if (base === undefined) entry.load?.missed.push(layer);
      else entry.amend(layer, change(base, entry.item), access);
    }
  }

  invalidate(selection: Selection): void {
    this.change(() => this.select(selection).forEach((entry) => entry.invalidate()));
  }

  loaded(selection: Selection): Promise<unknown> {
    const followed = this.select(selection).filter((entry) => entry.followers.length > 0);
    return Promise.all(followed.map((entry) => entry.wait().ended));
  }

  remove(arg: unknown): void {
    this.change(() => this.find(arg)?.remove());
  }

  clear(): void {
    this.resetAt = this.client.stamp();
    this.sharedLayers.clear();
    for (const entry of this.rows()) {
      entry.layers.all = [];
      entry.layers.accepted = [];
      entry.remove();
    }
  }

  /** The entries that exist among a selection. */
  select({ only, test }: Selection): Entry[] {
    if (!only) return this.rows().filter((entry) => !test || test(entry.item));
    const entry = this.find(only[0]);
    return entry ? [entry] : [];
  }

  /** What users see of an entry. */
  stateOf(
    answer?: Answer,
    data?: unknown,
    error: Error | null = null,
    _entry?: Entry,
    isBusy = false,
  ): QueryState<unknown> {
    const state = {
      data,
      error,
      isLoading: !answer && !error,
      isFetching: isBusy && this.canRun,
      isPaused: isBusy && !this.isOnline,
      updatedAt: answer?.updatedAt,
    };
    if (!state.isLoading || state.isFetching || state.isPaused) return state;
    this.#emptyState ??= state;
    return this.#emptyState;
  }

  protected createRow(id: string, arg: unknown): Entry {
    return new Entry(this, id, arg);
  }

  protected createRunner(limits: TaskSpec): TaskRunner {
    const { resolve } = this.mockable({
      resolve: ({ arg, cursor }, attempt) => {
        const context = createContext(this, attempt as Attempt);
        return this.kind === "paged"
          ? this.request(arg, cursor, context)
          : this.request(arg, context);
      },
    });
    const resolveChecked: typeof resolve = async (input, attempt) =>
      this.checked(await resolve!(input, attempt));
    return this.runnerFor({
      ...this.withRetry(limits),
      resolve: this.options.schema ? resolveChecked : resolve,
    });
  }

  /** The limits with a query's default of three attempts. A bad answer is not asked for again. */
  protected withRetry(limits: TaskSpec): TaskSpec {
    const shouldRetry = (error: Error, attempt: number) =>
      (error as SetpointError)?.code !== "INVALID_ANSWER" &&
      (!limits.retry?.shouldRetry || limits.retry.shouldRetry(error, attempt));
    return {
      ...limits,
      retry: { attempts: 3, backoff: "exponential", ...limits.retry, shouldRetry },
    };
  }

  /** Gives back an answer that fits `schema`, and throws for any other. */
  protected checked(answer: unknown): unknown {
    const { schema } = this.options;
    const problem = schema && checkerOf(schema)(answer);
    if (problem) throw invalidAnswer(this.key, problem);
    return answer;
  }

  /** On a server nothing mounts that would start the store, and a request would hang in silence. */
  #expectStart(): void {
    const { runtime } = this.client;
    if (runtime.isRunning || this.#hasWarned || "document" in globalThis) return;
    this.#hasWarned = true;
    runtime.own(after(realClock, PATIENCE_MS, () => {
      if (!runtime.isRunning) console.warn(`Loading "${this.key}" waits for system.start().`);
    }));
  }
}

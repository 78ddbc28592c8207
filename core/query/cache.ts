import { SetpointError } from "../error.ts";
import { type Access, batch, reader, UNSET } from "../graph/mod.ts";
import { checkerOf } from "../schema/mod.ts";
import { destroyedError } from "../store/mod.ts";
import type { TaskRunner, TaskSpec } from "../task/mod.ts";
import type { Change, QueryBackend, Selection, Target } from "./backend.ts";
import { Context } from "./context.ts";
import { Entry, type SentResponse } from "./entry.ts";
import type { StoredResponse } from "./entry_data.ts";
import { failureOf } from "./failure.ts";
import type { Layer } from "./layers.ts";
import { share } from "./share.ts";
import { Table } from "./table.ts";
import type { FollowOptions, QueryState } from "./types.ts";
import { createQueryView } from "./view.ts";

/** The error for a response that no further attempt would fix. */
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
    const entry = this.find(arg);
    if (!entry || entry.sent === UNSET) return this.stateOf();
    const sent = entry.sent as SentResponse;
    return this.stateOf(entry, "updatedAt" in sent ? sent : undefined, sent.data, failureOf(sent));
  }

  load(arg: unknown): Promise<unknown> {
    if (!this.isOpen) throw destroyedError(`Loading "${this.key}"`);
    const entry = this.row(arg);
    if (entry.isFresh()) return Promise.resolve(entry.data);
    this.client.expectStart(this.key);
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
        entry.amend({ change, onError: this.report }, data, access, updatedAt);
      } else if (!entry.response && entry.load) {
        // There was nothing to change yet, and the first response may be older than the change.
        this.change(() => entry.invalidate());
      }
    });
  }

  apply(patch: Omit<Target, "definition">, access?: Access): void {
    const change = patch.change!;
    const layer = { change, isRepeatable: true, onError: this.report };
    for (const entry of this.select(patch)) {
      const { base } = entry.layers;
      if (base === undefined) entry.load?.missed.push(layer);
      else entry.amend(layer, change(base, entry.item), access);
    }
  }

  invalidate(selection: Selection): void {
    this.change(() => this.select(selection).forEach((entry) => entry.invalidate()));
  }

  loaded(selection: Selection): Promise<unknown> {
    const subscribed = this.select(selection).filter((entry) => entry.subscribers.length > 0);
    return Promise.all(subscribed.map((entry) => entry.wait().ended));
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
    _entry?: Entry,
    response?: StoredResponse,
    data?: unknown,
    error: Error | null = null,
    isBusy = false,
  ): QueryState<unknown> {
    const state = {
      data,
      error,
      isLoading: !response && !error,
      isFetching: isBusy && this.canRun,
      isPaused: isBusy && !this.isOnline,
      updatedAt: response?.updatedAt,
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
        const context = new Context(this, attempt);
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

  /** The limits with a query's default of three attempts. A bad response is not asked for again. */
  protected withRetry(limits: TaskSpec): TaskSpec {
    const shouldRetry = (error: Error, attempt: number) =>
      (error as SetpointError)?.code !== "INVALID_ANSWER" &&
      (!limits.retry?.shouldRetry || limits.retry.shouldRetry(error, attempt));
    return {
      ...limits,
      retry: { attempts: 3, backoff: "exponential", ...limits.retry, shouldRetry },
    };
  }

  /** Returns back a response that fits `schema`, and throws for any other. */
  protected checked(response: unknown): unknown {
    const { schema } = this.options;
    const problem = schema && checkerOf(schema)(response);
    if (problem) throw invalidAnswer(this.key, problem);
    return response;
  }
}

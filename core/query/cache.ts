import { SetpointError } from "../error.ts";
import { type Access, batch, reader, visible } from "../graph/mod.ts";
import { checkerOf } from "../schema/mod.ts";
import { destroyedError } from "../store/mod.ts";
import type { TaskInput, TaskRunner, TaskSpec } from "../task/mod.ts";
import type { Change, Patch, QueryBackend, Selection } from "./backend.ts";
import { Context } from "./context.ts";
import type { Entry } from "./entry.ts";
import { amend, failureOf, type SentResponse, type StoredResponse } from "./entry_data.ts";
import type { Layer } from "./layers.ts";
import { mockable, request, runnerFor } from "./requests.ts";
import { writeRow } from "./row.ts";
import { share } from "./share.ts";
import { stamp } from "./stamp.ts";
import { changeTable, Table } from "./table.ts";
import type { FollowOptions, QueryState } from "./types.ts";
import { createQueryView } from "./view.ts";

/** One query in one store. Its rows are its entries. */
export class Cache extends Table<Entry> implements QueryBackend {
  /** Hears of an entry whose state may have changed, or that has gone. */
  declare onEntryChange?: (entry: Entry) => void;
  /** The layers of unfinished calls that lie on every entry, those yet to come too. */
  readonly sharedLayers: Set<Layer> = new Set();
  /** The state of an entry that has nothing to show and is not loading. */
  readonly emptyState: QueryState<unknown> = this.stateOf();

  bind(access?: Access): object {
    return createQueryView(this, access);
  }

  read(arg: unknown, follows: boolean, access?: Access): QueryState<unknown> {
    const entry = reader || access ? this.row(arg) : this.find(arg);
    if (!entry) return this.emptyState;
    access?.noteRead(entry);
    return follows ? entry.get() : entry.peek();
  }

  follow(arg: unknown, options: FollowOptions, isMount?: boolean): () => void {
    return batch(() => this.row(arg).follow(options, isMount));
  }

  sentState(arg: unknown): QueryState<unknown> {
    const entry = this.find(arg);
    const sent = visible(entry?.sent) as SentResponse | undefined;
    if (!sent) return this.emptyState;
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
    const isFunction = typeof given === "function";
    const data = isFunction ? given(entry.base) : given;
    const updatedAt = this.runtime.clock.now();
    batch(() => {
      if (data === undefined) {
        // There was nothing to change yet, and the first response may be older than the change.
        if (isFunction && !entry.response && entry.load) this.invalidate({ only: [arg] });
      } else if (isFunction) {
        const change: Change = (old) => {
          const next = given(old);
          return next === undefined ? old : next;
        };
        amend(entry, { change, onError: this.report }, data, access, updatedAt);
      } else {
        writeRow(entry, { data: share(entry.base, data), updatedAt }, access);
      }
    });
  }

  apply(patch: Patch, access?: Access): void {
    const { change } = patch;
    const layer = { change, isRepeatable: true, onError: this.report };
    for (const entry of select(this, patch)) {
      const { base } = entry;
      amend(entry, layer, base === undefined ? base : change(base, entry.item), access);
    }
  }

  invalidate(selection: Selection): void {
    changeTable(this, () => select(this, selection).forEach((entry) => entry.invalidate()));
  }

  remove(arg: unknown): void {
    changeTable(this, () => this.find(arg)?.remove());
  }

  clear(): void {
    this.resetAt = stamp();
    this.sharedLayers.clear();
    for (const entry of this.rows()) {
      entry.layers = [];
      entry.accepted = [];
      entry.remove();
    }
  }

  /** What users see of an entry. */
  stateOf(
    _entry?: Entry,
    response?: StoredResponse,
    data?: unknown,
    error: Error | null = null,
    isBusy = false,
  ): QueryState<unknown> {
    return {
      data,
      error,
      isLoading: !response && !error,
      isFetching: isBusy && this.canRun,
      isPaused: isBusy && !this.isOnline,
      updatedAt: response?.updatedAt,
    };
  }

  /** Calls the user's function for one task. */
  protected ask({ arg }: TaskInput, context: Context): unknown {
    return request(this, arg, context);
  }

  protected createRunner(): TaskRunner {
    const { resolve } = mockable(this, {
      resolve: (input, attempt) => this.ask(input, new Context(this, attempt)),
    });
    const resolveChecked: typeof resolve = async (input, attempt) =>
      checkResponse(this, await resolve!(input, attempt));
    return runnerFor(this, {
      retry: retryOfLoads(this),
      resolve: this.options.schema ? resolveChecked : resolve,
    });
  }
}

/** The entries that exist among a selection. */
export function select(cache: Cache, { only, test }: Selection): Entry[] {
  if (!only) return cache.rows().filter((entry) => !test || test(entry.item));
  const entry = cache.find(only[0]);
  return entry ? [entry] : [];
}

/** A query's `retry`, with its default of three attempts. A bad response is not asked for again. */
export function retryOfLoads({ options: { retry } }: Cache): TaskSpec["retry"] {
  const shouldRetry = (error: Error, attempt: number) =>
    (error as SetpointError)?.code !== "INVALID_ANSWER" &&
    (!retry?.shouldRetry || retry.shouldRetry(error, attempt));
  return { attempts: 3, backoff: "exponential", ...retry, shouldRetry };
}

/** Returns a response that fits the query's `schema`, and throws for any other. */
export function checkResponse(cache: Cache, response: unknown): unknown {
  const { schema } = cache.options;
  const problem = schema && checkerOf(schema)(response);
  if (problem) throw invalidAnswer(cache.key, problem);
  return response;
}

/** The error for a response that no further attempt would fix. */
export function invalidAnswer(key: string, problem: string): SetpointError {
  return new SetpointError("INVALID_ANSWER", `Query "${key}" got a bad answer: ${problem}.`);
}

import { messageOf, SetpointError } from "../../core/error.ts";
import { batchAsApp, untracked, write, writeUnchecked } from "../../core/graph/mod.ts";
import type { NoInference } from "../../core/no_inference.ts";
import { observe } from "../../core/observe/mod.ts";
import { type Runtime, runtimeOf, throwUnknown } from "../../core/store/mod.ts";
import type { BridgedSystem, BridgeOptions, FactName } from "./bridge_types.ts";
import { expectSource } from "./draft.ts";
import { QueryObserver, type TanStackClient } from "./query_observer.ts";

/** The parts of TanStack Query's `QueryClient` that a bridge uses. */
export interface BridgedQueryClient {
  /** Fills in the client's defaults. */
  defaultQueryOptions(options: never): unknown;
  /** Gives its cache. */
  getQueryCache(): unknown;
  /** Makes the client listen for focus and network changes. */
  mount(): void;
  /** Undoes `mount`. */
  unmount(): void;
}

/** For each fact, the options of its query, as `useQuery` takes them. They may depend on facts. */
export type QueryLinks<Facts> = {
  [Name in FactName<Facts>]?: (facts: Facts) => { readonly queryKey: readonly unknown[] };
};

/**
 * Keeps facts in step with the data of TanStack Query's queries. While a query has no data, its
 * fact has the value that it had before the bridge. Returns a function that stops.
 */
export function bridgeQuery<Facts>(
  system: BridgedSystem<Facts>,
  client: BridgedQueryClient,
  links: NoInference<QueryLinks<Facts>>,
  { onError = (error) => console.error(error) }: BridgeOptions = {},
): () => void {
  expectSource(typeof client?.getQueryCache === "function", "bridgeQuery", "a QueryClient");
  const runtime = runtimeOf(system);
  const stops = [() => client.unmount()];
  const stop = () => stops.splice(0).forEach((each) => each());
  client.mount();
  try {
    for (const [name, link] of Object.entries(links ?? { "": undefined })) {
      if (typeof link !== "function") {
        throw new SetpointError(
          "INVALID_OPTION",
          `The bridge for "${name}" needs a function that gives a query's options`,
        );
      }
      const options = observe(
        system,
        name,
        () => link(system.facts) as object,
      );
      const binding = new QueryBinding(runtime, client as never, name, onError);
      stops.push(
        () => binding.stop(),
        options.subscribe(() => binding.attempt(() => binding.moveTo(options.get()))),
      );
      binding.moveTo(options.get());
    }
  } catch (error) {
    stop();
    throw error;
  }
  return runtime.addCleanup(stop);
}

/** Copies the data of a query to one fact. Which query that is changes with the link's options. */
class QueryBinding {
  readonly #client: TanStackClient;
  readonly #name: string;
  readonly #onError: (error: Error) => void;
  readonly #write: (data: unknown) => void;
  #observer: QueryObserver | undefined;
  #errors = 0;
  /** The data that was last written. It is wrapped, since the data itself may be `undefined`. */
  #written: { data: unknown } | undefined;

  constructor(
    runtime: Runtime,
    client: TanStackClient,
    name: string,
    onError: (error: Error) => void,
  ) {
    const fact = runtime.facts.get(runtime.fullKey(name)) ?? throwUnknown("fact", name);
    const empty = fact.stored;
    this.#client = client;
    this.#name = name;
    this.#onError = onError;
    this.#write = (data) =>
      data === undefined ? batchAsApp(() => writeUnchecked(fact, empty)) : write(fact, data);
  }

  moveTo(options: object): void {
    const previous = this.#observer;
    const observer = new QueryObserver(this.#client, options, () => this.#pull());
    this.#observer = observer;
    this.#errors = observer.query.state.errorUpdateCount;
    untracked(() => observer.start(previous));
    this.#pull();
  }

  stop(): void {
    this.#observer?.stop();
  }

  /** Reports what `fn` throws, so that an error does not break the client's other observers. */
  attempt(fn: () => void): void {
    try {
      fn();
    } catch (cause) {
      const message = `The bridge could not keep "${this.#name}" in step: ${messageOf(cause)}`;
      this.#onError(new SetpointError("BRIDGE_FAILED", message, { sourceId: this.#name, cause }));
    }
  }

  #pull(): void {
    this.attempt(() => {
      const { data, query: { state } } = this.#observer!;
      const hasFailed = state.errorUpdateCount > this.#errors;
      this.#errors = state.errorUpdateCount;
      if (!this.#written || !Object.is(data, this.#written.data)) {
        this.#written = { data };
        this.#write(data);
      }
      if (hasFailed) throw state.error;
    });
  }
}

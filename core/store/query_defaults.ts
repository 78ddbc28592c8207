/**
 * The options of queries and mutations that a store can set for all of them.
 *
 * @module
 */
import type { Loose, ModuleSchema, ResolverOptions, RetryPolicy } from "../module/mod.ts";

/** What loads and calls share. The limits are as for a resolver. */
export interface RequestOptions
  extends Pick<ResolverOptions<ModuleSchema, never>, "timeout" | "concurrency" | "rateLimit"> {
  /**
   * How failures are retried. By default a load has 3 attempts with exponential backoff, and a call
   * has 1.
   */
  retry?: RetryPolicy;
  /** With `"always"`, a request never waits for the network. */
  network?: "online" | "always";
}

/** The defaults of every query. */
export interface QueryDefaults extends RequestOptions {
  /** An older entry loads again on a mount, on focus and on reconnecting. 5,000 ms by default. */
  staleMs?: number;
  /** How long an entry with no subscriber is kept. 300,000 ms by default. */
  keepMs?: number;
  /** Polls at this interval, in ms, while the entry has a subscriber and the page is shown. */
  everyMs?: number | false | ((state: Loose) => number | false);
  /** With `false`, returning to the page loads no stale entry. */
  onFocus?: boolean;
  /** With `false`, the return of the network loads no stale entry. */
  onReconnect?: boolean;
}

/** The defaults of every mutation. A mutation's own callback takes the place of the one here. */
export interface MutationDefaults extends RequestOptions {
  /** Calls with the same value go one at a time and in order. `undefined` is no queue. */
  queue?(input: unknown): unknown;
  /** Whether an error means that no response came, so that the call is kept. */
  isUnanswered?(error: Error): boolean;
  /** Called when a call has succeeded. */
  onSuccess?(result: unknown, input: unknown, context: Loose): unknown;
  /** Called when a call has failed. */
  onError?(error: Error, input: unknown, context: Loose): unknown;
  /** Called after `onSuccess` or `onError`. */
  onSettled?(result: unknown, error: Error | null, input: unknown, context: Loose): unknown;
}

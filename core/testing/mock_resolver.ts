import { SetpointError } from "../error.ts";
import type { MockContext } from "./mocks.ts";

/** A call of a {@linkcode MockResolver} that has not been ended yet. */
export interface PendingCall<R> {
  /** What was asked for. */
  requirement: R;
  /** The run's context, for writing its result or looking at its signal. */
  context: MockContext;
  /** Ends the call with success. */
  resolve(): void;
  /** Ends the call with a failure. */
  reject(error: unknown): void;
}

/** A resolver whose calls a test ends by hand. */
export interface MockResolver<R> {
  /** Pass this as a mock's `resolve`. */
  handler(requirement: { type: string }, context?: object): Promise<void>;
  /** The requirement of each call so far. */
  readonly calls: R[];
  /** The calls that have not been ended, oldest first. Cancelled ones stay, to be ended late. */
  readonly pending: PendingCall<R>[];
  /** Ends the oldest pending call with success. */
  resolve(): void;
  /** Ends the oldest pending call with a failure. */
  reject(error: unknown): void;
  /** Ends all pending calls with success. */
  resolveAll(): void;
  /** Ends all pending calls with a failure. */
  rejectAll(error: unknown): void;
  /** Forgets all calls. */
  reset(): void;
}

/** Makes a resolver for requirements of `type` that waits until the test ends each call. */
export function mockResolver<
  R extends { type: string } = { type: string; [field: string]: unknown },
>(
  type: R["type"],
): MockResolver<R> {
  const calls: R[] = [];
  const pending: PendingCall<R>[] = [];

  function oldest(): PendingCall<R> {
    if (pending.length > 0) return pending[0];
    throw new SetpointError(
      "INVALID_TEST",
      `The mock for "${type}" has no pending call (${calls.length} so far). ` +
        "Await flushMicrotasks() after the change that should cause one.",
    );
  }

  function removePending(call: PendingCall<R>): void {
    const index = pending.indexOf(call);
    if (index >= 0) pending.splice(index, 1);
  }

  return {
    calls,
    pending,
    handler: (requirement, context) =>
      new Promise((resolve, reject) => {
        const call: PendingCall<R> = {
          requirement: requirement as R,
          context: context as MockContext,
          resolve() {
            removePending(call);
            resolve();
          },
          reject(error) {
            removePending(call);
            reject(error);
          },
        };
        calls.push(call.requirement);
        pending.push(call);
      }),
    resolve: () => oldest().resolve(),
    reject: (error) => oldest().reject(error),
    resolveAll: () => [...pending].forEach((call) => call.resolve()),
    rejectAll: (error) => [...pending].forEach((call) => call.reject(error)),
    reset() {
      calls.length = 0;
      pending.length = 0;
    },
  };
}

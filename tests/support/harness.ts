import { assert, assertEquals, assertInstanceOf, assertStringIncludes } from "@std/assert";
import { SetpointError } from "@setpoint/core";
import { flush, ManualClock } from "./clock.ts";

/** A manual clock and a list of reported errors. Spread `options` into `createSystem`. */
export function harness() {
  const clock = new ManualClock();
  const errors: SetpointError[] = [];
  const onError = (error: SetpointError) => void errors.push(error);
  const errorBoundary = { onError };
  return { clock, errors, onError, errorBoundary, options: { clock, errorBoundary } };
}

/** Starts a system and lets its first pass run. */
export async function started<S extends { start(): void }>(system: S): Promise<S> {
  system.start();
  await flush();
  return system;
}

/** Follows a promise, so that a test can tell that it is still pending. */
export function track(promise: Promise<unknown>) {
  const outcome = { state: "pending", error: undefined as unknown };
  promise.then(
    () => outcome.state = "resolved",
    (error) => Object.assign(outcome, { state: "rejected", error }),
  );
  return outcome;
}

/** Checks that `error` is one of ours, with this code and all of `names` in its message. */
export function assertError(
  error: unknown,
  code: string | RegExp,
  ...names: string[]
): SetpointError {
  assertInstanceOf(error, SetpointError);
  if (typeof code === "string") assertEquals(error.code, code, error.message);
  else assert(code.test(error.code), `${error.code} does not match ${code}`);
  for (const name of names) assertStringIncludes(error.message, name);
  return error;
}

/** Checks that `action` throws an error that passes {@linkcode assertError}. */
export function assertFails(action: () => unknown, code: string | RegExp, ...names: string[]) {
  try {
    action();
  } catch (error) {
    return assertError(error, code, ...names);
  }
  throw new Error(`Expected ${action} to throw ${code}`);
}

/** The one item of a list that must have exactly one. */
export function only<T>(items: readonly T[]): T {
  assert(items.length === 1, `Expected one item, got ${items.length}: ${items.join("; ")}`);
  return items[0];
}

/** Lets a test do what the types forbid, as a JavaScript caller can. */
export function untyped(value: object): Record<string, unknown> {
  return value as Record<string, unknown>;
}

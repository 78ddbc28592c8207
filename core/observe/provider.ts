/**
 * What the five providers share.
 *
 * @module
 */
import type { Store } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { runtimeOf } from "../store/mod.ts";
import type { AnyStore } from "./types.ts";

/** Starts a store that has never been started. One that was stopped stays so, and a mirror has no `start`. */
export function startOnce(store: AnyStore): void {
  const { hasStarted, isDestroyed } = runtimeOf(store);
  if (!hasStarted && !isDestroyed) (store as Partial<Store>).start?.();
}

/** Gives the store that a context holds, or throws. `provider` is the framework's way to give one. */
export function requireProvided<S>(store: S | undefined, provider: string): S {
  if (store) return store;
  throw new SetpointError(
    "NO_PROVIDER",
    `No provider has given this component a store. Use ${provider} above it.`,
  );
}

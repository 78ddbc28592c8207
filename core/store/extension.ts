import type { Fact } from "../graph/mod.ts";
import type { Instance } from "./instance.ts";
import type { RunKeys, RunKeyStorage } from "./run_keys.ts";
import type { Runtime } from "./runtime.ts";

/**
 * How a feature, a query or a built-in plugin joins a store: `runtime.extensions.push(extension)`.
 * Unlike a plugin's hooks, these are not guarded, so an exception reaches the store's caller.
 *
 * To make `settle()` wait for some work, increment `runtime.busy`. When the work ends, decrement
 * it, then call `noteActivity` and `resolveIfSettled`.
 */
export interface Extension {
  /** New modules have their facts and derivations, but no values yet. Throw to reject them all. */
  onModulesAdded?(instances: readonly Instance[]): void;
  /** Returns the new modules in the order in which their `init` is to run. */
  sortForInit?(runtime: Runtime, instances: Instance[]): Instance[];
  /** The new modules have their initial values. */
  onModulesReady?(instances: readonly Instance[]): void;
  /** A module is being removed. Its facts can still be read. */
  onModuleRemoved?(instance: Instance): void;
  /** The store has a new fact. A query or a mutation that stands alone has no module. */
  onFactAdded?(fact: Fact, instance: Instance | undefined): void;
  /** The store is complete, and plugins are about to see it. */
  onCreate?(runtime: Runtime): void;
  /** The store has started, and any stored state has loaded. */
  onActivate?(): void;
  /** The store has stopped. */
  onDeactivate?(): void;
  /** The store is being destroyed. */
  onDestroy?(): void;
  /** `reset()` is about to reset every fact but those `kept`. Unfinished work has to end here. */
  onResetStart?(kept: ReadonlySet<Fact>): void;
  /**
   * The facts have been reset. If this returns a promise, `reset()` waits for it and shares its
   * error.
   */
  onReset?(kept: ReadonlySet<Fact>): unknown;
  /**
   * Called by `persistencePlugin`. `withRunKeys` returns the idempotency keys to store with the
   * facts.
   */
  keepRunKeys?(storage: RunKeyStorage): RunKeys | undefined;
  /** Names the extension's unfinished work, for the error of a `settle()` that timed out. */
  describeBusy?(): string[];
}

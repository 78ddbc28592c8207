import type { Fact } from "../graph/mod.ts";
import type { Instance } from "./instance.ts";
import type { RunKeys, RunKeyStorage } from "./run_keys.ts";

/**
 * How a feature, a query or a plugin of our own joins a store: `runtime.extensions.push(extension)`.
 * Unlike a plugin's hooks, these are not guarded. What one throws goes to the store's caller.
 *
 * Work that `settle()` has to wait for adds to `runtime.busy`, and calls `noteActivity` and
 * `resolveIfSettled` once it has taken that off again.
 */
export interface Extension {
  /** Modules have their facts and derivations, but no values yet. Throwing refuses them all. */
  onModulesAdded?(instances: readonly Instance[]): void;
  /** Gives those modules in the order in which their `init` is to run. */
  sortForInit?(instances: Instance[]): Instance[];
  /** Those modules have their first values. */
  onModulesReady?(instances: readonly Instance[]): void;
  /** A module is being taken out. Its facts can still be read. */
  onModuleRemoved?(instance: Instance): void;
  /** The store has a new fact. A query or a mutation that stands alone has no module. */
  onFactAdded?(fact: Fact, instance: Instance | undefined): void;
  /** The store is complete, and plugins are about to see it. */
  onCreate?(): void;
  /** The store has started, and has loaded what it was waiting for. */
  onActivate?(): void;
  /** The store has stopped. */
  onDeactivate?(): void;
  /** The store has stopped for good. */
  onDestroy?(): void;
  /** `reset()` is about to put back every fact but those `kept`. Work has to end here. */
  onResetStart?(kept: ReadonlySet<Fact>): void;
  /** The facts are back. `reset()` waits for a promise, and rejects with it. */
  onReset?(kept: ReadonlySet<Fact>): unknown;
  /** A plugin stores the facts. The reconciler answers with the keys that have to be stored too. */
  keepRunKeys?(storage: RunKeyStorage): RunKeys;
  /** Names its unfinished work, for the error of a `settle()` that timed out. */
  describeBusy?(): string[];
}

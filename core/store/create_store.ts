import type { OptionsSpec } from "./spec.ts";
import { StoreFacade } from "./store.ts";
import type { CreateStore } from "./store_types.ts";

/**
 * Creates a store from a module, or several under namespaces, with only the listed `features`.
 * Facts can be read and written at once. `start()` lets loads and other work begin.
 *
 * ```ts
 * import { createModule, createStore, t } from "@setpoint/core";
 *
 * const counter = createModule("counter", { schema: { facts: { count: t.number().default(0) } } });
 * using store = createStore({ module: counter });
 * store.facts.count++;
 * ```
 */
export const createStore: CreateStore =
  ((options: OptionsSpec = {}) => new StoreFacade(options)) as unknown as CreateStore;

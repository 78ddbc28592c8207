/**
 * How a hook finds the query or the mutation that it was given, by its definition or by its key.
 *
 * @module
 */
import type { Definition, StoreView } from "../contract/mod.ts";
import { invalidSystem, runtimeOf, throwUnknown } from "../store/mod.ts";
import type { AnyStore } from "./types.ts";

/** A definition, or the key of a module's fact. */
export type DefinitionOrKey = Definition | string;

/** Whether a hook's first argument is a definition. In the form with a key, it is the store. */
export function isDefinition(first: unknown): first is Definition {
  return !!(first as Definition | undefined)?.["~use"];
}

/**
 * Finds a query or a mutation in a store, and installs a definition that is not in use yet. The
 * result may be another once the store's `shape` has changed, as when a module is registered again.
 */
export function findView<View>(
  store: AnyStore,
  target: DefinitionOrKey,
  kind: "query" | "mutation",
): View {
  const method = kind === "query" ? "peek" : "send";
  if (typeof target !== "string") {
    const view = isDefinition(target) && (store as StoreView).use(target);
    if (method in Object(view)) return view as View;
    throw invalidSystem(`This hook needs a ${kind}, or a store and a key.`);
  }
  const [instance, name] = runtimeOf(store).locate(target);
  const view = instance?.facts[name];
  return method in Object(view) ? view as View : throwUnknown(kind, target);
}

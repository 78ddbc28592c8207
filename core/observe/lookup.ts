/**
 * How a hook finds the query or the mutation that it was given, by its definition or by its key.
 *
 * @module
 */
import type { Definition, StoreView } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { read } from "../graph/mod.ts";
import { invalidSystem, runtimeOf } from "../store/mod.ts";
import type { AnyStore } from "./types.ts";

/** A definition, or the key of a module's fact. */
export type DefinitionOrKey = Definition | string;

/** Whether a hook's first argument is a definition. In the form with a key, it is the store. */
export function isDefinition(first: unknown): first is Definition {
  return !!(first as Definition | undefined)?.["~use"];
}

/**
 * Gives the function that finds a query or a mutation in a store. With a key that is a tracked read,
 * since the module may be registered again. A definition is installed at once, outside any reader.
 */
export function finderOf<View extends object>(
  store: AnyStore,
  target: DefinitionOrKey,
  kind: "query" | "mutation",
): () => View {
  if (!isDefinition(target) && typeof target !== "string") {
    throw invalidSystem(`This hook needs a ${kind}, or a store and a key.`);
  }
  const runtime = runtimeOf(store);
  const find = () => {
    let view;
    if (isDefinition(target)) {
      view = (store as StoreView).use(target);
    } else {
      const [instance, name] = runtime.locate(target);
      view = instance?.facts[name];
    }
    if ((kind === "query" ? "peek" : "send") in Object(view)) return view as View;
    const problem = isDefinition(target)
      ? `This hook needs a ${kind}.`
      : `The store has no ${kind} "${target}".`;
    throw new SetpointError("UNKNOWN_NAME", problem);
  };
  find();
  return () => {
    read(runtime.shape);
    return find();
  };
}

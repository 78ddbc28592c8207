import type { System } from "../contract/mod.ts";
import { computed, type Fact, type Node, read } from "../graph/mod.ts";
import { createSystem } from "../system/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { createRequirementStatusPlugin, type StatusPlugin } from "../reconcile/mod.ts";
import { observeStore } from "./server_copy.ts";
import type { Source } from "./source.ts";
import type { ScopeOptions } from "./types.ts";
import { valueSource } from "./values.ts";

/** A system that belongs to one component. */
export interface Scope {
  system: System;
  events: unknown;
  dispatch: unknown;
  statusPlugin: StatusPlugin | undefined;
}

/** Makes a component's system, and leaves starting it to the moment of mounting. */
export function createScope(module: unknown, options: ScopeOptions<unknown, unknown> = {}): Scope {
  const { status, facts: _facts, derived: _derived, ...rest } = options;
  const statusPlugin = status ? createRequirementStatusPlugin() : undefined;
  const plugins = [options.plugins ?? [], statusPlugin?.plugin ?? []].flat();
  const system = createSystem({ module, ...rest, plugins } as never) as System;
  return { system, statusPlugin, events: system.events, dispatch: system.dispatch };
}

/** Gives `use` a source for the facts and one for the derivations: those listed, or else all. */
export function followScope<Result>(
  scope: Scope,
  options: ScopeOptions<unknown, unknown> | undefined,
  use: (source: Source) => unknown,
): Result {
  const { system } = scope;
  const { facts, derived } = (options ?? {}) as ScopeOptions;
  const follow = (keys: readonly string[] = [], part: "facts" | "derive") =>
    use(facts || derived ? valueSource(system, keys) : partSource(system, part));
  return { ...scope, facts: follow(facts, "facts"), derived: follow(derived, "derive") } as Result;
}

/** A source for all facts or all derivations, as one object. */
export function partSource(system: System, part: "facts" | "derive"): Source {
  const { facts } = runtimeOf(system);
  const views = new Map<Fact, Node>();

  /**
   * The view of a collection or a query never changes, so `useMemo` and the React Compiler would
   * keep what they computed from it. This gives a new view after each change. A view can be written
   * to, so it is the system's own even while the page hydrates.
   */
  function viewOf(fact: Fact, anyRowChanged: Node): unknown {
    if (!views.has(fact)) {
      const view = computed(fact.key, () => {
        read(anyRowChanged);
        return fact.bind!();
      });
      views.set(fact, view);
    }
    return read(views.get(fact)!);
  }

  return observeStore(system, "*", (from) => {
    const values: Record<string, unknown> = { ...from[part] };
    for (const fact of part === "facts" ? facts.values() : []) {
      if (fact.anyRowChanged && fact.key in values) {
        values[fact.key] = viewOf(fact, fact.anyRowChanged);
      }
    }
    return values;
  });
}

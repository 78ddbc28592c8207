import type { System } from "../contract/mod.ts";
import { read } from "../graph/mod.ts";
import { createSystem } from "../system/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { createRequirementStatusPlugin, type StatusPlugin } from "../reconcile/mod.ts";
import { observe, type Source } from "./source.ts";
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
  return observe(system, "*", (from) => {
    const values: Record<string, unknown> = { ...(from as System)[part] };
    for (const { key, pulse, node } of part === "facts" ? facts.values() : []) {
      if (!pulse) continue;
      // A collection or a query is a view that never changes. It can be written to, so it is never
      // the twin's.
      read(pulse);
      values[key] = node.value;
    }
    return values;
  });
}

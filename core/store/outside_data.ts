/**
 * Facts that come from outside the program: from a snapshot, a storage or a worker.
 *
 * @module
 */
import { asSomeoneElse, checkWrite, type Fact, invalidFact, store } from "../graph/mod.ts";
import { admitted } from "../schema/mod.ts";
import type { Runtime } from "./runtime.ts";
import { factFor } from "./waiting_rows.ts";

/** Data from outside as it is to be applied: by full key, and as its Standard Schemas give it. */
export function admitFacts(runtime: Runtime, values: object): object {
  return Object.fromEntries(
    Object.entries(values).map(([key, value]) => {
      const [instance, name] = runtime.locate(key);
      const field = instance?.factsByName.has(name) && instance.module.schema.facts[name];
      return [runtime.fullKey(key), field ? admitted(field, value) : value];
    }),
  );
}

/** Pairs data from outside with its facts. Throws unless all of it fits, whatever `validate` says. */
export function checkFacts(runtime: Runtime, values: object): [Fact, unknown][] {
  return Object.entries(values).map(([key, value]) => {
    const fact = factFor(runtime, key, value);
    const problem = fact ? fact.fits(value) : "it is not declared in schema.facts";
    if (problem !== undefined) throw invalidFact(key, problem);
    return [fact!, value];
  });
}

/** Merges data from outside, by full key: all of it or, if any does not fit, none. */
export function applyFacts(runtime: Runtime, values: object): Fact[] {
  const pairs = checkFacts(runtime, values);
  for (const [fact, value] of pairs) checkWrite(fact, value);
  asSomeoneElse(() => pairs.forEach(([fact, value]) => store(fact, value)));
  return pairs.map(([fact]) => fact);
}

/**
 * Facts that come from outside the program: from a snapshot, a storage or a worker.
 *
 * @module
 */
import { batchAsApp, checkWrite, type Fact, invalidFact, writeUnchecked } from "../graph/mod.ts";
import { withSchemaDefaults } from "../schema/mod.ts";
import type { Runtime } from "./runtime.ts";
import { factFor } from "./waiting_rows.ts";

/**
 * Prepares data from outside: normalises the keys, and passes values through their Standard
 * Schemas.
 */
export function admitFacts(runtime: Runtime, values: object): object {
  return Object.fromEntries(
    Object.entries(values).map(([key, value]) => {
      const [instance, name] = runtime.locate(key);
      const field = instance?.factsByName.has(name) && instance.module.schema.facts[name];
      return [runtime.fullKey(key), field ? withSchemaDefaults(field, value) : value];
    }),
  );
}

/** Pairs each value with its fact. Throws if any value is invalid, even with `validate: false`. */
export function checkFacts(runtime: Runtime, values: object): [Fact, unknown][] {
  return Object.entries(values).map(([key, value]) => {
    const fact = factFor(runtime, key, value);
    const problem = fact ? fact.fits(value) : "it is not declared in schema.facts";
    if (problem !== undefined) throw invalidFact(key, problem);
    return [fact!, value];
  });
}

/** Writes data from outside, by full key. If any value is invalid, throws and writes nothing. */
export function applyFacts(runtime: Runtime, values: object): Fact[] {
  const pairs = checkFacts(runtime, values);
  for (const [fact, value] of pairs) checkWrite(fact, value);
  batchAsApp(() => pairs.forEach(([fact, value]) => writeUnchecked(fact, value)));
  return pairs.map(([fact]) => fact);
}

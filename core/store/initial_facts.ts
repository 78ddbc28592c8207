import { write } from "../graph/mod.ts";
import { throwUnknown } from "./errors.ts";
import type { Runtime } from "./runtime.ts";
import { factFor } from "./waiting_rows.ts";

/** Writes the `initialFacts` option, given by full key. */
export function writeInitialFacts(runtime: Runtime, initialFacts: object): void {
  for (const [key, value] of Object.entries(initialFacts)) {
    const [instance, name] = runtime.locate(key);
    const isDeclaredByWriting = instance && runtime.options.validate === false;
    const fact = isDeclaredByWriting ? runtime.facts.get(key) : factFor(runtime, key, value);
    if (fact) write(fact, value);
    else if (instance) instance.writeUndeclared(name, value);
    else throwUnknown("fact", key);
    // Rows from a server can mark a load as failed. A query does not store that mark, so hydration
    // needs the rows as they were given.
    if (fact?.isOutsideHistory) fact.sent = value;
  }
}

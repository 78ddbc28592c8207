import type { Fact } from "../graph/fact.ts";
import { settledValue } from "../graph/journal.ts";
import { batch } from "../graph/listener.ts";
import type { Runtime } from "./runtime.ts";

/** Takes these facts, as they are now, to be what a server rendered the page with. */
export function noteSent(runtime: Runtime, facts: Iterable<Fact>, given?: object): void {
  for (const fact of facts) {
    fact.sent = given && fact.sentWith?.(given[fact.key as never]) || settledValue(fact);
  }
  runtime.twin = undefined;
}

/** Merges data from outside. What is asked for before `start()` counts as sent by the server. */
export function receive(runtime: Runtime, values: object, isEarly: boolean): void {
  batch(() => {
    const given = runtime.admit(values);
    const facts = runtime.applyFacts(given);
    if (isEarly) noteSent(runtime, facts, given);
  });
}

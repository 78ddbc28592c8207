import { admitFacts, applyFacts, type Runtime } from "../store/mod.ts";
import { batch, type Fact, settledValue } from "../graph/mod.ts";

/** Takes these facts, as they are now, to be what a server rendered the page with. */
export function noteSent(facts: Iterable<Fact>, given?: object): void {
  for (const fact of facts) {
    fact.sent = given && fact.sentWith?.(given[fact.key as never]) || settledValue(fact);
  }
}

/** Merges data from outside. What is asked for before `start()` counts as sent by the server. */
export function receive(runtime: Runtime, values: object, isEarly: boolean): void {
  batch(() => {
    const given = admitFacts(runtime, values);
    const facts = applyFacts(runtime, given);
    if (isEarly) noteSent(facts, given);
  });
}

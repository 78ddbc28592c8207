import { type Fact, Ledger, type LineOf } from "../graph/mod.ts";
import type { Runtime } from "../store/mod.ts";

/** Makes a ledger of the facts, present and to come, that are chosen. */
export function openLedger(
  runtime: Runtime,
  lineOf: LineOf,
  isChosen: (fact: Fact) => boolean,
): Ledger {
  const ledger = new Ledger(lineOf);
  const follow = (fact: Fact) => {
    if (isChosen(fact)) ledger.follow(fact);
  };
  runtime.facts.forEach(follow);
  runtime.taps.push(ledger.tap);
  runtime.extensions.push({
    onFactAdded: follow,
    onModuleRemoved: ({ factsByName }) => factsByName.forEach((fact) => ledger.forget(fact)),
  });
  return ledger;
}

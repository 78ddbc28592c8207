import { type Access, visible } from "../../graph/fact.ts";
import { type Edition, lineIn } from "../../graph/ledger.ts";
import { asReaction } from "../changes/review.ts";
import { write } from "../changes/write.ts";
import type { Scope, Values } from "../scope.ts";
import { type Trail, withTrail, writing } from "./trail.ts";

/** Facts whose writes carry an effect's trail, also after an `await`. */
export function writingAs(trail: Trail, { facts, factsByName }: Scope): Values {
  const carry = (fn: () => unknown) =>
    writing === trail ? fn() : asReaction(() => withTrail(trail, true, fn));
  const access: Access = {
    noteRead() {},
    tryWrite: (fact, value) => carry(() => write(fact, value)),
  };
  return new Proxy(facts, {
    get: (_, name) => factsByName.get(name)?.bind?.(access) ?? facts[name as string],
    set: (_, name, value) => (carry(() => facts[name as string] = value), true),
  });
}

/** A module's facts as they were in `edition`. Reading one tracks the fact. */
export function asOf(edition: Edition, scope: Scope): Values {
  return new Proxy(scope.facts, {
    get(facts, name) {
      const now = facts[name as string];
      const fact = scope.factsByName.get(name);
      const line = fact && lineIn(edition, fact);
      return fact ? line?.view?.() ?? visible(line?.value) : now;
    },
    set: () => false,
  });
}

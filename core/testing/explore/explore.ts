import { planOf } from "./plan.ts";
import { Search } from "./search.ts";
import { withTurns } from "./turn.ts";
import type { Explore, ExploreReport } from "./types.ts";

/**
 * Runs a module through every order of its actions, responses, failures and timers. If an order
 * breaks a rule, it rejects with `RULE_BROKEN` and the shortest such order. Otherwise it returns a
 * report.
 *
 * ```ts
 * import { createModule, t } from "@setpoint/core";
 * import { explore } from "@setpoint/core/testing";
 *
 * const counter = createModule("counter", { schema: { facts: { count: t.number().default(0) } } });
 * await explore({
 *   module: counter,
 *   actions: { add: (system) => system.facts.count++, clear: (system) => system.facts.count = 0 },
 *   always: { neverNegative: (facts) => facts.count >= 0 },
 * });
 * ```
 */
export const explore: Explore = async (options: unknown): Promise<ExploreReport> => {
  const search = new Search(planOf(options));
  return await withTurns(() => search.run());
};

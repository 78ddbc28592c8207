import type { System } from "../../contract/mod.ts";
import { isThenable } from "../../graph/mod.ts";
import type { Rule } from "./types.ts";
import type { Violation } from "./violation.ts";

/** The first of the rules that is broken or throws, if any. */
export function checkRules(
  kind: "always" | "settled",
  rules: Record<string, Rule<System, object>>,
  system: System,
  services: object,
): Violation | undefined {
  for (const rule in rules) {
    try {
      const verdict = rules[rule](system.facts, { derive: system.derive, services, system });
      if (!verdict) return { kind, rule, verdict };
      if (!isThenable(verdict)) continue;
      verdict.then(undefined, () => {});
      throw new TypeError("It returned a promise. A rule has to be synchronous.");
    } catch (cause) {
      return { kind: "threw", who: `The rule "${rule}"`, cause };
    }
  }
}

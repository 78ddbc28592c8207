import type { System } from "../../contract/mod.ts";
import { isThenable } from "../../graph/mod.ts";
import type { Breach } from "./breach.ts";
import type { Rule } from "./types.ts";

/** The first of the rules that is broken or throws, if any. */
export function judge(
  kind: "always" | "settled",
  rules: Record<string, Rule<System, object>>,
  system: System,
  services: object,
): Breach | undefined {
  for (const rule in rules) {
    try {
      const verdict = rules[rule](system.facts, { derive: system.derive, services, system });
      if (!verdict) return { kind, rule, verdict };
      if (!isThenable(verdict)) continue;
      verdict.then(undefined, () => {});
      throw new TypeError("It gave a promise. A rule has to answer at once.");
    } catch (cause) {
      return { kind: "threw", who: `The rule "${rule}"`, cause };
    }
  }
}

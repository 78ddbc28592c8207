import type { SetpointError } from "../../error.ts";

/** Why a schedule failed. With a `rule` it is a bug in the module, and without one in the test. */
export type Violation =
  /** One of the user's rules returned the falsy `verdict`. */
  | { kind: "always" | "settled"; rule: string; verdict: unknown }
  /** The `busy` requirements never finish. `silent` names the fakes whose promises are pending. */
  | { kind: "stuck" | "endless"; rule: "settles"; busy: string[]; silent: string[] }
  | { kind: "loop"; rule: "noLoop"; error: SetpointError }
  | { kind: "threw"; rule?: undefined; who: string; cause: unknown }
  /** The module waited with the global `via`, which schedules do not control. */
  | { kind: "uncontrolledWait"; rule?: undefined; via: string };

/** Whether two schedules have failed for the same reason. */
export function isSameViolation(a: Violation, b: Violation | undefined): boolean {
  return a.kind === b?.kind && a.rule === b.rule;
}

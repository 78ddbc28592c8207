import type { SetpointError } from "../../error.ts";

/** Why a schedule failed. Those with a `rule` are findings, and the others mistakes in the test. */
export type Breach =
  /** One of the user's rules gave `verdict`. */
  | { kind: "always" | "settled"; rule: string; verdict: unknown }
  /** The `busy` requirements can take no step, or take steps without end. */
  | { kind: "stuck" | "endless"; rule: "settles"; busy: string[]; silent: string[] }
  | { kind: "loop"; rule: "noLoop"; error: SetpointError }
  | { kind: "threw"; rule?: undefined; who: string; cause: unknown }
  /** The global `via` was used to wait. */
  | { kind: "escape"; rule?: undefined; via: string };

/** Whether two schedules have failed for the same reason. */
export function isSameBreach(a: Breach, b: Breach | undefined): boolean {
  return a.kind === b?.kind && a.rule === b.rule;
}

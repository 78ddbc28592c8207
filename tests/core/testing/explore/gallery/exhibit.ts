import type { Explore, ExploreReport } from "@setpoint/core/testing";

/** A small module with one planted fault, and its fixed version. */
export interface Exhibit {
  name: string;
  /** The rule that the fault breaks. */
  rule: string;
  /** A shortest schedule that shows the fault, worked out from the module. */
  shortest: string;
  /** What the message has to say about mending it. */
  advice: RegExp;
  /** Hands the module, or its twin, to a checker. */
  check(explore: Explore, isFixed: boolean): Promise<ExploreReport>;
}

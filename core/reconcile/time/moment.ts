import type { timeRules as rules } from "./time_rules.ts";

/** The owner of the graph source behind one `hasPassed` call. */
export class Moment {
  declare readonly at: number;

  constructor(at: number) {
    this.at = at;
  }
}

/** T2: the rules for times. `hasPassed` brings them, so a program without it has none of that code. */
export let timeRules: typeof rules | undefined;

export function setTimeRules(given: typeof rules): void {
  timeRules = given;
}

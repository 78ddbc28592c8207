export { flush, ManualClock } from "../../support/clock.ts";
export { Random } from "./random.ts";
export { scenario } from "./register.ts";
export { BrokenRule, check } from "./rule.ts";
export type { Scenario } from "./search.ts";

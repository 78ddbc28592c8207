/**
 * Passes, alarms and error strategies, which effects, constraints and history share.
 *
 * @module
 */
export { Allowance, fastLoopError } from "./allowance.ts";
export { Cascade, LONG } from "./cascade.ts";
export { hasPassed } from "./has_passed.ts";
export { followsMoment, Moment } from "./moment.ts";
export { recover, type Recoverable } from "./recovery.ts";
export { findScheduler, type PassStep, Scheduler, schedulerOf } from "./scheduler.ts";
export { Sightings } from "./sightings.ts";
export { createSwitches } from "./switches.ts";
export { punctual } from "./wall_time.ts";

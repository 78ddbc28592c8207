/**
 * Passes, alarms and error strategies, which effects, constraints and history share.
 *
 * @module
 */
export { addAlarm, callAt } from "./alarms.ts";
export { Cascade, LONG_CHAIN } from "./cascade.ts";
export { recover, type Recoverable } from "./recovery.ts";
export { RepeatCounter } from "./repeat_counter.ts";
export {
  findScheduler,
  passesDue,
  type PassStep,
  Scheduler,
  schedulerOf,
  workUnderWay,
} from "./scheduler.ts";
export { createSwitches } from "./switches.ts";
export { fastLoopError, TokenBucket } from "./token_bucket.ts";
export { atWallTime, punctual } from "./wall_time.ts";

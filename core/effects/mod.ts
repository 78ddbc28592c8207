/**
 * `withEffects`.
 *
 * @module
 */
export { effectRunnerOf } from "./effect_runner.ts";
export { withEffects } from "./with_effects.ts";

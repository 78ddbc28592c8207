/**
 * The small features: `withModules`, `withTicks` and `withFactStore`.
 *
 * @module
 */
export { withFactStore } from "./with_fact_store.ts";
export { withModules } from "./with_modules.ts";
export { withTicks } from "./with_ticks.ts";

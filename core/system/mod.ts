/**
 * `createSystem`: a store with every feature.
 *
 * @module
 */
export { type NamespacedBuilder, system, type SystemBuilder } from "./builder.ts";
export { createSystem } from "./create_system.ts";

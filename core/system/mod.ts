/**
 * `createSystem`: a store with every feature.
 *
 * @module
 */
export { createSystem } from "./create_system.ts";
export { module, type ModuleBuilder } from "./module_builder.ts";
export { type NamespacedBuilder, system, type SystemBuilder } from "./system_builder.ts";
export { createSystemWithStatus } from "./with_status.ts";

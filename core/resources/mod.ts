/**
 * Resources that start in the order of their dependencies and halt in reverse.
 *
 * @module
 */

export { defineResource } from "./resource.ts";
export type {
  DependenciesSpec,
  Resource,
  ResourceConfig,
  StartContext,
  StartedResource,
  StartedSystem,
  StartFunction,
  SystemConfig,
} from "./resource.ts";
export { startSystem } from "./start.ts";
export type { StartOptions, SystemStartResult } from "./start.ts";
export { haltSystem } from "./halt.ts";
export type { SystemHaltResult } from "./halt.ts";
export type { LifecycleOptions } from "./walk.ts";
export { createSystemManager } from "./manager.ts";
export type { ManagedSystem, SystemManager } from "./manager.ts";
export { buildTopology, topologicalSort } from "./topology.ts";
export type { SystemTopology, TopologyLayer, TopologyNode } from "./topology.ts";
export { formatTopology, toDot, toJSON, toMermaid } from "./formats.ts";
export type { TopologyJSON } from "./formats.ts";
export { systemResource } from "./system_resource.ts";
export type { CreateSystemResource, SystemResource } from "./system_resource.ts";

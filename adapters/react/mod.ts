/**
 * React hooks. Each gives a value that renders the component again when it changes.
 *
 * @module
 */
export * from "../common.ts";
export * from "./effects.ts";
export { useModule as useDirective } from "./effects.ts";
export * from "./hydrate.ts";
export { SetpointProvider, type SetpointProviderProps, useStore } from "./provider.ts";
export { useMutation, useQuery } from "./queries.ts";
export * from "./suspense_query.ts";
export * from "./reads.ts";
export * from "./suspense.ts";
export * from "./system_hooks.ts";

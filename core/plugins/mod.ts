/**
 * Plugins, and tools that work beside a system.
 *
 * @module
 */
export {
  type CircuitBreaker,
  CircuitBreakerOpenError,
  type CircuitBreakerOptions,
  type CircuitBreakerStats,
  type CircuitState,
  createCircuitBreaker,
} from "./circuit_breaker.ts";
export { createObservability } from "./observability.ts";
export type {
  Alert,
  AlertOperator,
  AlertRule,
  Dashboard,
  Metric,
  MetricLabels,
  Observability,
  ObservabilityOptions,
} from "./observability_types.ts";
export { type IndexedDbStorage, indexedDbStorage } from "./indexed_db/storage.ts";
export { persistencePlugin } from "./persistence/plugin.ts";
export type {
  PersistedName,
  PersistenceOptions,
  PersistencePlugin,
  PersistenceStorage,
} from "./persistence/types.ts";
export { devtoolsPlugin } from "./devtools/plugin.ts";
export type { DevtoolsEvent, DevtoolsHandle, DevtoolsOptions } from "./devtools/types.ts";
export { type GraphEdge, type GraphNode, graphOf, type SystemGraph } from "./graph.ts";
export type { LogLevel } from "./log_hooks.ts";
export { type LoggingOptions, loggingPlugin } from "./logging.ts";
export { graphToMermaid } from "./mermaid.ts";
export {
  type PerformanceOptions,
  type PerformancePlugin,
  performancePlugin,
  type PerformanceSnapshot,
  type Timing,
} from "./performance.ts";
export { type TracingOptions, tracingPlugin, type TracingSpan } from "./tracing.ts";

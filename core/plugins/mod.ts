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

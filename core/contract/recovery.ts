import type { SetpointError } from "../error.ts";

/**
 * What is done about an error, once it is reported: nothing; try once more, now; try again later,
 * a bounded number of times; turn the part off; or reject `settle()`, and else throw it.
 */
export type RecoveryStrategy = "skip" | "retry" | "retry-later" | "disable" | "throw";

/** A strategy, or a function that picks one for each error. */
export type Recovery =
  | RecoveryStrategy
  | ((error: SetpointError, id: string) => RecoveryStrategy | void);

/** Where errors in user code go, and what is done about them. Each strategy is `"skip"` by default. */
export interface ErrorBoundaryConfig {
  /** For a constraint that throws. */
  onConstraintError?: Recovery;
  /** For a resolver whose last attempt fails. */
  onResolverError?: Recovery;
  /** For an effect that fails. */
  onEffectError?: Recovery;
  /** For a derivation that throws. Its readers get the error in any case. */
  onDerivationError?: Recovery;
  /** Hears of every error. If nothing listens, errors go to `console.error`. */
  onError?(error: SetpointError): unknown;
  /** For `"retry-later"`: 1,000 ms and 3 times by default. */
  retryLater?: { delayMs?: number; maxRetries?: number };
}

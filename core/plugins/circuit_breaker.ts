import { SetpointError } from "../error.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { checkCallbacks, checkCounts, checkDurations } from "./check_option.ts";
import { callGuarded } from "./guarded_call.ts";

/**
 * Whether calls go through (`"CLOSED"`), are refused (`"OPEN"`) or are on trial (`"HALF_OPEN"`).
 */
export type CircuitState = "CLOSED" | "OPEN" | "HALF_OPEN";

/** When a circuit breaker opens, and how it recovers. */
export interface CircuitBreakerOptions {
  /** The breaker's name in error messages. */
  name?: string;
  /** How many failures within the window open the breaker. 5 by default. */
  failureThreshold?: number;
  /** How long a failure counts. 60,000 by default. */
  failureWindowMs?: number;
  /** How long the breaker stays open before it allows trial calls. 30,000 by default. */
  recoveryTimeMs?: number;
  /** How many trial calls are allowed. The breaker closes when all succeed. 3 by default. */
  halfOpenMaxRequests?: number;
  /** Whether an error counts against the service. By default all do but an `AbortError`. */
  isFailure?(error: Error): boolean;
  /** Called after each change of state. */
  onStateChange?(from: CircuitState, to: CircuitState): void;
}

/** What a circuit breaker has seen since it was created or reset. */
export interface CircuitBreakerStats {
  /** Its state now. */
  state: CircuitState;
  /** All calls, refused ones too. */
  totalRequests: number;
  /** Calls that succeeded. */
  totalSuccesses: number;
  /** Calls whose error counted as a failure. */
  totalFailures: number;
  /** Calls that it refused. */
  totalRejected: number;
  /** Failures within the window, up to the threshold. */
  recentFailures: number;
  /** When a call last failed, in milliseconds since the epoch. */
  lastFailureTime: number | null;
  /** When a call last succeeded, in milliseconds since the epoch. */
  lastSuccessTime: number | null;
}

/** Guards the calls to one service. */
export interface CircuitBreaker {
  /** Calls `fn` and gives its result, or rejects with a {@linkcode CircuitBreakerOpenError}. */
  execute<T>(fn: () => T | PromiseLike<T>): Promise<T>;
  /** Its state now. */
  getState(): CircuitState;
  /** The counts of calls so far. */
  getStats(): CircuitBreakerStats;
  /** Closes the breaker and clears the counts. */
  reset(): void;
}

/** A circuit breaker refused a call. Its `code` is `"CIRCUIT_OPEN"`. */
export class CircuitBreakerOpenError extends SetpointError {
  /** Written out, because a minifier changes the name of the class. */
  override name = "CircuitBreakerOpenError";
  /** How long until a call is sure to be let through, unless others get there first. */
  readonly retryAfterMs: number;

  /** Makes the error of the breaker called `name`. */
  constructor(retryAfterMs: number, name?: string) {
    super(
      "CIRCUIT_OPEN",
      `The circuit breaker${name ? ` "${name}"` : ""} refused the call after repeated failures. ` +
        `Try again in ${retryAfterMs} ms`,
    );
    this.retryAfterMs = retryAfterMs;
  }
}

function noTotals(): Omit<CircuitBreakerStats, "state" | "recentFailures"> {
  return {
    totalRequests: 0,
    totalSuccesses: 0,
    totalFailures: 0,
    totalRejected: 0,
    lastFailureTime: null,
    lastSuccessTime: null,
  };
}

/**
 * Stops calling a service that keeps failing, and tries it again later. It has no timer: it looks
 * at the time when it is used.
 */
export function createCircuitBreaker(options: CircuitBreakerOptions = {}): CircuitBreaker {
  const {
    name,
    failureThreshold = 5,
    failureWindowMs = 60_000,
    recoveryTimeMs = 30_000,
    halfOpenMaxRequests = 3,
    // A cancelled call does not mean that the service is down.
    isFailure = (error) => error?.name !== "AbortError",
    onStateChange,
  } = options;
  warnOfUnknownKeys(
    "createCircuitBreaker()",
    options,
    "name failureThreshold failureWindowMs recoveryTimeMs halfOpenMaxRequests isFailure onStateChange",
  );
  checkCounts("createCircuitBreaker", { failureThreshold, halfOpenMaxRequests });
  checkDurations("createCircuitBreaker", { failureWindowMs, recoveryTimeMs });
  checkCallbacks("createCircuitBreaker", { isFailure, onStateChange });

  // Each change of state makes a new `phase` object, and a call only affects the phase that
  // admitted it. So a slow call from before an outage can neither close the breaker nor open it
  // again.
  let phase = { state: "CLOSED" as CircuitState, since: 0, trials: 0, passed: 0 };
  let failureTimes: number[] = [];
  let totals = noTotals();

  function enter(state: CircuitState): void {
    const from = phase.state;
    phase = { state, since: Date.now(), trials: 0, passed: 0 };
    if (state === "CLOSED") failureTimes = [];
    if (state !== from) callGuarded("onStateChange", () => onStateChange?.(from, state));
  }

  function timeLeft(): number {
    // A clock that is set back must not keep the breaker open for longer.
    phase.since = Math.min(phase.since, Date.now());
    return phase.since + recoveryTimeMs - Date.now();
  }

  function getState(): CircuitState {
    if (phase.state === "OPEN" && timeLeft() <= 0) enter("HALF_OPEN");
    return phase.state;
  }

  function recentFailures(): number[] {
    return failureTimes.filter((time) => Date.now() - time < failureWindowMs);
  }

  function admit(): boolean {
    if (getState() !== "HALF_OPEN") return phase.state === "CLOSED";
    if (phase.trials >= halfOpenMaxRequests) {
      if (timeLeft() > 0) return false;
      // Allow one more trial, or trials that never end would block the service for ever.
      phase.trials--;
    }
    phase.trials++;
    phase.since = Date.now();
    return true;
  }

  /** If `isFailure` itself throws, the error counts as a failure. */
  function countsAsFailure(error: unknown): boolean {
    let result = true;
    callGuarded("isFailure", () => {
      result = isFailure(error as Error);
      return result;
    });
    return result;
  }

  async function execute<T>(fn: () => T | PromiseLike<T>): Promise<T> {
    totals.totalRequests++;
    if (!admit()) {
      totals.totalRejected++;
      throw new CircuitBreakerOpenError(timeLeft(), name);
    }
    // Both objects may be replaced while the call is waiting.
    const admittedIn = phase;
    const countedIn = totals;
    try {
      const result = await fn();
      countedIn.totalSuccesses++;
      countedIn.lastSuccessTime = Date.now();
      if (phase === admittedIn && phase.state === "HALF_OPEN") {
        phase.passed++;
        if (phase.passed >= halfOpenMaxRequests) enter("CLOSED");
      }
      return result;
    } catch (error) {
      if (!countsAsFailure(error)) {
        // The call proved nothing, so another may take its place as a trial.
        admittedIn.trials--;
        throw error;
      }
      countedIn.totalFailures++;
      countedIn.lastFailureTime = Date.now();
      if (phase === admittedIn) {
        failureTimes = [...recentFailures(), Date.now()].slice(-failureThreshold);
        if (phase.state === "HALF_OPEN" || failureTimes.length >= failureThreshold) enter("OPEN");
      }
      throw error;
    }
  }

  return {
    execute,
    getState,
    getStats: () => ({ state: getState(), ...totals, recentFailures: recentFailures().length }),
    reset() {
      totals = noTotals();
      enter("CLOSED");
    },
  };
}

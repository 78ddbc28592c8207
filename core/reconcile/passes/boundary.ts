import type { ErrorBoundaryConfig, RecoveryStrategy } from "../../contract/recovery.ts";
import { type ErrorSource, messageOf, SetpointError } from "../../error.ts";
import { guard } from "../../graph/listener.ts";
import type { Hooks } from "../spec.ts";
import type { Cancel } from "../timer.ts";

/** Something that failed, and that a strategy can try again or switch off. */
export interface Recoverable {
  /** How often it has been tried again since it last worked or was given up on. */
  recoveries: number;
  cancelRecovery: Cancel | undefined;
  retry(): void;
  setEnabled(enabled: boolean): void;
}

/** What a boundary needs of its system. */
interface Host {
  readonly hooks: Hooks;
  readonly active: boolean;
  raise(error: SetpointError): void;
  wait(ms: number, fn: () => void): Cancel;
}

const STRATEGY_OPTIONS = {
  constraint: "onConstraintError",
  resolver: "onResolverError",
  effect: "onEffectError",
  derivation: "onDerivationError",
} as const;

/** Where every error in user code ends up: it is reported, and a strategy is applied. */
export class Boundary {
  readonly #host: Host;
  readonly spec: ErrorBoundaryConfig;
  /** The modules' `hooks`, by the prefix of the ids that are theirs. */
  readonly listeners = new Map<string, { onError?(error: SetpointError): unknown }>();
  /** While an error is reported, whether a caller is given it too. */
  isTaken = false;
  #reporting = false;

  constructor(host: Host, spec: ErrorBoundaryConfig = {}) {
    this.#host = host;
    this.spec = spec;
  }

  /** Tells everyone who listens, or else the console, unless a caller is given the error. */
  report(error: SetpointError, isTaken?: boolean): void {
    const own = [...this.listeners].filter(([prefix]) => error.sourceId?.startsWith(prefix));
    const listeners = [this.spec, ...own.map(([, hooks]) => hooks), this.#host.hooks]
      .filter((listener) => listener.onError);
    // An error that reporting itself caused must not go round again.
    if (this.#reporting) return log(error);
    this.#reporting = true;
    this.isTaken = !!isTaken;
    this.#host.hooks.onErrorSeen?.(error);
    if (listeners.length === 0 && !isTaken) log(error);
    for (const listener of listeners) {
      guard(() => listener.onError!(error), log);
    }
    this.#reporting = this.isTaken = false;
  }

  /** Reports what user code threw. */
  reportThrown(source: ErrorSource, id: string, cause: unknown, isTaken?: boolean): SetpointError {
    const error = wrap(source, id, cause);
    this.report(error, isTaken);
    return error;
  }

  /** Reports what user code threw, and applies the strategy for its kind to `targets`. */
  handle(
    source: keyof typeof STRATEGY_OPTIONS,
    id: string,
    cause: unknown,
    targets: Recoverable[],
    isTaken?: boolean,
  ): void {
    const host = this.#host;
    const error = this.reportThrown(source, id, cause, isTaken);
    if (isTaken && targets.length === 0) return;
    const option = this.spec[STRATEGY_OPTIONS[source]];
    let strategy: RecoveryStrategy = "skip";
    try {
      strategy = (typeof option === "function" ? option(error, id) : option) ?? strategy;
    } catch (thrown) {
      this.reportThrown("system", STRATEGY_OPTIONS[source], thrown);
    }
    host.hooks.onErrorRecovery?.(error, strategy);
    if (strategy === "throw") host.raise(error);

    const { delayMs = 1000, maxRetries = 3 } = this.spec.retryLater ?? {};
    const later = strategy === "retry-later" && host.active;
    const limit = later ? maxRetries : strategy === "retry" ? 1 : 0;
    for (const target of targets) {
      if (strategy === "disable") target.setEnabled(false);
      if (target.recoveries++ >= limit) target.recoveries = 0;
      else if (!later) target.retry();
      else {
        target.cancelRecovery?.();
        target.cancelRecovery = host.wait(delayMs, () => target.retry());
      }
    }
  }
}

/** One of our own errors, such as a timeout or a stopped loop, lends the wrapper its code. */
function wrap(source: ErrorSource, sourceId: string, cause: unknown): SetpointError {
  const message = `The ${source} "${sourceId}" failed: ${messageOf(cause)}`;
  const origin = { source, sourceId, cause };
  return cause instanceof SetpointError
    ? new SetpointError(cause.code, message, origin)
    : new SetpointError("USER_CODE_FAILED", message, origin);
}

function log(error: unknown): void {
  console.error(error);
}

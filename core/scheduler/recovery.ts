import type { RecoveryStrategy } from "../contract/mod.ts";
import type { SetpointError } from "../error.ts";
import type { Runtime } from "../store/mod.ts";
import type { Cancel } from "../timer.ts";
import { callLater } from "./alarms.ts";
import { schedulerOf } from "./scheduler.ts";

/** A constraint, requirement, effect or derivation, which a strategy can try again or switch off. */
export interface Recoverable {
  /** The number of retries since the last success, or since the strategy last gave up. */
  recoveries: number;
  cancelRecovery: Cancel | undefined;
  retry(): void;
  setEnabled(enabled: boolean): void;
}

const STRATEGY_OPTIONS = {
  constraint: "onConstraintError",
  resolver: "onResolverError",
  effect: "onEffectError",
  derivation: "onDerivationError",
} as const;

/** Reports what user code threw, and applies the error boundary's strategy for its kind to `targets`. */
export function recover(
  runtime: Runtime,
  source: keyof typeof STRATEGY_OPTIONS,
  id: string,
  cause: unknown,
  targets: Recoverable[],
  isTaken?: boolean,
): void {
  const error = runtime.errors.reportThrown(source, id, cause, isTaken);
  if (isTaken && targets.length === 0) return;
  const boundary = runtime.options.errorBoundary ?? {};
  const option = boundary[STRATEGY_OPTIONS[source]];
  let strategy: RecoveryStrategy = "skip";
  try {
    strategy = (typeof option === "function" ? option(error, id) : option) ?? strategy;
  } catch (thrown) {
    runtime.errors.reportThrown("system", STRATEGY_OPTIONS[source], thrown);
  }
  runtime.hooks.onErrorRecovery?.(error, strategy);
  if (strategy === "throw") raise(runtime, error);

  const { delayMs = 1000, maxRetries = 3 } = boundary.retryLater ?? {};
  const isLater = strategy === "retry-later" && runtime.isActive;
  const limit = isLater ? maxRetries : Number(strategy === "retry");
  for (const target of targets) {
    if (strategy === "disable") target.setEnabled(false);
    target.recoveries++;
    if (target.recoveries > limit) target.recoveries = 0;
    else if (!isLater) target.retry();
    else {
      target.cancelRecovery?.();
      target.cancelRecovery = callLater(schedulerOf(runtime), delayMs, () => target.retry());
    }
  }
}

/** The `"throw"` strategy: rejects pending `settle()` calls, or else throws as uncaught. */
function raise(runtime: Runtime, error: SetpointError): void {
  const { waiters } = runtime;
  const { onRaise } = schedulerOf(runtime);
  if (onRaise) return onRaise(error);
  if (waiters.length === 0) {
    queueMicrotask(() => {
      throw error;
    });
  }
  for (const waiter of waiters.splice(0)) waiter(error);
}

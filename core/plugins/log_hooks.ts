import type { Plugin } from "../contract/mod.ts";

/** How much a log entry matters. */
export type LogLevel = "debug" | "info" | "warn" | "error";

/** A hook's name in logs, its level, and the names of its arguments. */
type HookEntry = [type: string, level: LogLevel, ...fields: string[]];

const HOOK_ENTRIES: { [Hook in keyof Plugin]?: HookEntry } = {
  onInit: ["init", "debug"],
  onStart: ["start", "info"],
  onStop: ["stop", "info"],
  onDestroy: ["destroy", "debug"],
  onFactSet: ["fact.set", "info", "key", "value", "prev"],
  onEvent: ["event", "info", "event"],
  onDerivationCompute: ["derivation.compute", "debug", "id", "value"],
  onReconcileStart: ["reconcile.start", "debug"],
  onReconcileEnd: ["reconcile.end", "debug"],
  onConstraintEvaluate: ["constraint.evaluate", "debug", "id", "active"],
  onRequirementCreated: ["requirement.created", "debug", "req"],
  onRequirementMet: ["requirement.met", "debug", "req", "resolver"],
  onRequirementCanceled: ["requirement.canceled", "debug", "req"],
  onResolverStart: ["resolver.start", "info", "resolver", "req"],
  onResolverComplete: ["resolver.complete", "info", "resolver", "req", "duration"],
  onResolverCancel: ["resolver.cancel", "info", "resolver", "req"],
  onResolverRetry: ["resolver.retry", "warn", "resolver", "req", "attempt", "error"],
  onResolverError: ["resolver.error", "warn", "resolver", "req", "error"],
  onEffectRun: ["effect.run", "debug", "id"],
  onTimeTravel: ["timetravel.jump", "info", "from", "to"],
  onErrorRecovery: ["error.recovery", "debug", "error", "strategy"],
};

/**
 * Makes hooks that pass each call to `log`, as a type and named data. Unwanted types get no hook.
 */
export function logHooks(
  isWanted: (type: string, level: LogLevel) => boolean,
  log: (type: string, data: Record<string, unknown>, level: LogLevel) => unknown,
): Plugin {
  const hooks: Record<string, (...args: unknown[]) => unknown> = {};
  for (const [hook, [type, level, ...fields]] of Object.entries(HOOK_ENTRIES)) {
    if (!isWanted(type, level)) continue;
    hooks[hook] = (...args) =>
      log(type, Object.fromEntries(fields.map((field, i) => [field, args[i]])), level);
  }
  return hooks;
}

import type { Plugin } from "../contract/mod.ts";

/** How much a log entry matters. */
export type LogLevel = "debug" | "info" | "warn" | "error";

/** A hook's name in logs, its level, and the names of its arguments. */
type Happening = [type: string, level: LogLevel, ...fields: string[]];

const HAPPENINGS: { [Hook in keyof Plugin]?: Happening } = {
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

/** Hooks that tell of what happens as a type and named data. Those not wanted are left out. */
export function tellHappenings(
  isWanted: (type: string, level: LogLevel) => boolean,
  tell: (type: string, data: Record<string, unknown>, level: LogLevel) => unknown,
): Plugin {
  const hooks: Record<string, (...args: unknown[]) => unknown> = {};
  for (const [hook, [type, level, ...fields]] of Object.entries(HAPPENINGS)) {
    if (!isWanted(type, level)) continue;
    hooks[hook] = (...args) =>
      tell(type, Object.fromEntries(fields.map((field, i) => [field, args[i]])), level);
  }
  return hooks;
}

import type { Plugin } from "../contract/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { checkCallbacks, checkDurations } from "./check_option.ts";
import { observeRuns } from "./observe_runs.ts";
import { perSystem } from "./per_system.ts";
import type { PersistencePlugin } from "./persistence/types.ts";
import { withFlush } from "./with_flush.ts";

/** The options of {@linkcode performancePlugin}. */
export interface PerformanceOptions {
  /** A constraint took longer than its threshold to evaluate. */
  onSlowConstraint?(id: string, durationMs: number): unknown;
  /** A run took longer than its threshold, however it ended. */
  onSlowResolver?(id: string, durationMs: number): unknown;
  /** 16 by default. */
  slowConstraintThresholdMs?: number;
  /** 1,000 by default. */
  slowResolverThresholdMs?: number;
}

/** How often something ran, and for how long. */
export interface Timing {
  /** How often it ran. */
  count: number;
  /** The sum of its times. */
  totalMs: number;
  /** Their mean, or 0 if it never ran. */
  meanMs: number;
  /** The longest of them. */
  maxMs: number;
}

/** What was measured since the plugin was made or reset. */
export interface PerformanceSnapshot {
  /** By id: from the call of `when` to its result. */
  constraints: Record<string, Timing>;
  /** By id: from a run's start to its end, with all its attempts. */
  resolvers: Record<string, Timing>;
  /** By id: until `run` returns. */
  effects: Record<string, Timing>;
  /** Whole passes. */
  passes: Timing;
}

/** A plugin that measures. */
export interface PerformancePlugin extends Plugin {
  /** A copy of the figures. */
  getSnapshot(): PerformanceSnapshot;
  /** Forgets them. */
  reset(): void;
}

type Timings = Map<string, Timing>;

const NEVER_RAN: Timing = { count: 0, totalMs: 0, meanMs: 0, maxMs: 0 };

/**
 * Measures constraints, resolvers, effects and passes. Given to several systems, it adds them up.
 */
export function performancePlugin<Asked extends "flush" = never>(
  options: PerformanceOptions = {},
): PerformancePlugin & Pick<PersistencePlugin, Asked> {
  const { slowConstraintThresholdMs = 16, slowResolverThresholdMs = 1000 } = options;
  const { onSlowConstraint, onSlowResolver } = options;
  warnOfUnknownKeys(
    "performancePlugin()",
    options,
    "slowConstraintThresholdMs slowResolverThresholdMs onSlowConstraint onSlowResolver",
  );
  checkDurations("performancePlugin", { slowConstraintThresholdMs, slowResolverThresholdMs });
  checkCallbacks("performancePlugin", { onSlowConstraint, onSlowResolver });
  const all = Array.from({ length: 4 }, (): Timings => new Map());
  const [constraints, resolvers, effects, passes] = all;

  const plugin = perSystem("performance", (system) => {
    const runtime = runtimeOf(system);
    const { instances } = runtime;
    const [constraint, effect, pass] = [constraints, effects, passes].map(stopwatch);
    const evaluated = (id: string) => {
      const ms = constraint.stop(id);
      return ms > slowConstraintThresholdMs && onSlowConstraint?.(id, ms);
    };
    return {
      ...observeRuns(runtime, (id, [{ owner: { scope } }]) => ({
        end(_, ms) {
          // A run that outlives its module must not bring the module's figures back.
          if (!scope.isRemoved) add(resolvers, id, ms);
          return ms > slowResolverThresholdMs && onSlowResolver?.(id, ms);
        },
      })),
      onConstraintStart: constraint.start,
      onConstraintEvaluate: evaluated,
      onConstraintError: evaluated,
      onEffectRun: effect.start,
      onEffectEnd: effect.stop,
      onReconcileStart: () => pass.start(""),
      onReconcileEnd: () => pass.stop(""),
      // An app may register any number of namespaces, so a module's figures are deleted with it.
      onModuleUnregister: (namespace) =>
        queueMicrotask(() => {
          if (instances.has(namespace)) return;
          for (const byId of [...all, constraint.starts]) {
            for (const id of byId.keys()) if (id.startsWith(`${namespace}.`)) byId.delete(id);
          }
        }),
    };
  });

  return withFlush({
    ...plugin,
    requires: ["withConstraints"],
    getSnapshot: () => ({
      constraints: copyOf(constraints),
      resolvers: copyOf(resolvers),
      effects: copyOf(effects),
      passes: { ...passes.get("") ?? NEVER_RAN },
    }),
    reset: () => all.forEach((timings) => timings.clear()),
  });
}

function copyOf(timings: Timings): Record<string, Timing> {
  return Object.fromEntries([...timings].map(([id, timing]) => [id, { ...timing }]));
}

/** Times code by `performance.now()`, since a system's clock is too coarse for it. */
function stopwatch(timings: Timings) {
  const starts = new Map<string, number>();
  return {
    starts,
    start: (id: string) => starts.set(id, performance.now()),
    stop(id: string): number {
      const ms = performance.now() - starts.get(id)!;
      if (starts.delete(id)) add(timings, id, ms);
      return ms;
    },
  };
}

function add(timings: Timings, id: string, ms: number): void {
  const timing = timings.get(id) ?? { ...NEVER_RAN };
  timings.set(id, timing);
  timing.count++;
  timing.totalMs += ms;
  timing.meanMs = timing.totalMs / timing.count;
  timing.maxMs = Math.max(timing.maxMs, ms);
}

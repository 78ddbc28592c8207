import type { Plugin, TraceEntry, WantedRequirement } from "../contract/mod.ts";
import type { Runtime } from "../store/mod.ts";
import { schedulerOf } from "../scheduler/mod.ts";

type Outcome = TraceEntry["runs"][number]["outcome"];

/** Gathers what each pass saw and started, and hands it to `onTraceComplete` once the pass's runs have ended. */
export function tracePlugin(runtime: Runtime): Plugin {
  const { clock, hooks } = runtime;
  const scheduler = schedulerOf(runtime);
  const inFlight = new Map<string, [trace: typeof current, startedAt: number]>();
  let count = 0;
  // The pass itself is one of the things that have to end.
  const begin = () => ({ open: 1, facts: [], constraints: [], runs: [] });
  let current: { open: number } & Pick<TraceEntry, "facts" | "constraints" | "runs"> = begin();

  const close = (trace: typeof current) => {
    const { facts, constraints, runs } = trace;
    trace.open--;
    if (trace.open > 0 || facts.length + constraints.length + runs.length === 0) return;
    hooks.onTraceComplete?.({ id: count++, timestamp: clock.now(), facts, constraints, runs });
  };
  const ended = (outcome: Outcome) => (resolverId: string, { id }: WantedRequirement) => {
    if (!inFlight.has(id)) return;
    const [trace, startedAt] = inFlight.get(id)!;
    inFlight.delete(id);
    trace.runs.push({ id, resolverId, outcome, duration: clock.now() - startedAt });
    close(trace);
  };
  return {
    onFactSet(key, value, prev) {
      if (!runtime.isActive) return;
      current.facts.push({ key, value, prev });
      scheduler.schedule();
    },
    onConstraintEvaluate: (id, active) => current.constraints.push({ id, active }),
    onResolverStart(_, { id }) {
      current.open++;
      inFlight.set(id, [current, clock.now()]);
    },
    onResolverComplete: ended("done"),
    onResolverError: ended("failed"),
    onResolverCancel: ended("cancelled"),
    onReconcileEnd() {
      const trace = current;
      current = begin();
      close(trace);
    },
  };
}

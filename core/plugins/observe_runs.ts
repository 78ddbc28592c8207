import { reconcilerOf, type Work } from "../reconcile/mod.ts";
import type { Runtime } from "../store/mod.ts";
import type { Plugin, WantedRequirement } from "../contract/mod.ts";

/** How a run ended. A batch has failed if any of it did, and is cancelled only if all of it was. */
export type RunOutcome = "done" | "failed" | "cancelled";

/** Callbacks for the retries and the end of one run. */
export interface RunObserver {
  /** An attempt has failed with `error`, and attempt number `attempt` will follow. */
  retry?(attempt: number, error: unknown): unknown;
  end(outcome: RunOutcome, duration: number, error: unknown): unknown;
}

interface ObservedRun {
  observer: RunObserver;
  startedAt: number;
  attempt: number;
  /** How many of its requirements have not ended. */
  left: number;
  outcome: RunOutcome;
  error?: unknown;
}

/** Makes hooks that report whole runs. A system's own hooks report each requirement of a batch. */
export function observeRuns(
  runtime: Runtime,
  begin: (resolverId: string, works: readonly Work[]) => RunObserver,
): Plugin {
  const reconciler = reconcilerOf(runtime);
  if (!reconciler) return {};
  const { works } = reconciler;
  const { clock } = runtime;
  const open = new Map<string, [Work, ObservedRun]>();

  // A run that outlives its module gets a new id. So on a miss, file each run under its current id.
  const find = (id: string): ObservedRun | undefined => {
    if (open.get(id)?.[0].id !== id) {
      for (const [key, entry] of open) {
        const currentId = entry[0].id;
        if (currentId === key) continue;
        open.delete(key);
        open.set(currentId, entry);
      }
    }
    return open.get(id)?.[1];
  };
  const ended =
    (outcome: RunOutcome) => (_: string, { id }: WantedRequirement, error?: unknown) => {
      const run = find(id);
      if (!run) return;
      open.delete(id);
      if (run.outcome !== "failed" && outcome !== "cancelled") {
        run.outcome = outcome;
        if (outcome === "failed") run.error = error;
      }
      run.left--;
      if (run.left > 0) return;
      return run.observer.end(run.outcome, clock.now() - run.startedAt, run.error);
    };

  return {
    onResolverStart(resolverId, { id }) {
      const members = works.get(id)?.run?.works;
      if (!members || open.has(id) && find(id)) return;
      const run: ObservedRun = {
        observer: begin(resolverId, members),
        startedAt: clock.now(),
        attempt: 1,
        left: members.length,
        outcome: "cancelled",
      };
      for (const work of members) open.set(work.id, [work, run]);
    },
    onResolverRetry(_, { id }, attempt, error) {
      const run = find(id);
      // Each requirement of a batch reports the same retry.
      if (!run || attempt <= run.attempt) return;
      run.attempt = attempt;
      return run.observer.retry?.(attempt, error);
    },
    onResolverComplete: ended("done"),
    onResolverError: ended("failed"),
    onResolverCancel: ended("cancelled"),
  };
}

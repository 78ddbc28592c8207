import { reconcilerOf, type Work } from "../reconcile/mod.ts";
import type { Runtime } from "../store/mod.ts";
import type { Plugin, WantedRequirement } from "../contract/mod.ts";

/** How a run ended. A batch has failed if any of it did, and is cancelled only if all of it was. */
export type Outcome = "done" | "failed" | "cancelled";

/** Is told what becomes of one run. */
export interface RunFollower {
  /** An attempt has failed with `error`, and attempt number `attempt` will follow. */
  retry?(attempt: number, error: unknown): unknown;
  end(outcome: Outcome, duration: number, error: unknown): unknown;
}

interface Followed {
  follower: RunFollower;
  startedAt: number;
  attempt: number;
  /** How many of its requirements have not ended. */
  left: number;
  outcome: Outcome;
  error?: unknown;
}

/** Hooks that speak of whole runs, where a system's own speak of each requirement of a batch. */
export function followRuns(
  runtime: Runtime,
  begin: (resolverId: string, works: readonly Work[]) => RunFollower,
): Plugin {
  const reconciler = reconcilerOf(runtime);
  if (!reconciler) return {};
  const { works, clock } = reconciler;
  const open = new Map<string, [Work, Followed]>();

  // A run that outlives its module is given a new id.
  const find = (id: string): Followed | undefined => {
    if (open.get(id)?.[0].id !== id) {
      for (const [key, entry] of open) {
        if (entry[0].id !== key && open.delete(key)) open.set(entry[0].id, entry);
      }
    }
    return open.get(id)?.[1];
  };
  const ended = (outcome: Outcome) => (_: string, { id }: WantedRequirement, error?: unknown) => {
    const run = find(id);
    if (!run) return;
    open.delete(id);
    if (run.outcome !== "failed" && outcome !== "cancelled") {
      run.outcome = outcome;
      if (outcome === "failed") run.error = error;
    }
    if (--run.left > 0) return;
    return run.follower.end(run.outcome, clock.now() - run.startedAt, run.error);
  };

  return {
    onResolverStart(resolverId, { id }) {
      const members = works.get(id)?.run?.works;
      if (!members || open.has(id) && find(id)) return;
      const run: Followed = {
        follower: begin(resolverId, members),
        startedAt: clock.now(),
        attempt: 1,
        left: members.length,
        outcome: "cancelled",
      };
      for (const work of members) open.set(work.id, [work, run]);
    },
    onResolverRetry(_, { id }, attempt, error) {
      const run = find(id);
      if (run && attempt > run.attempt) return run.follower.retry?.(run.attempt = attempt, error);
    },
    onResolverComplete: ended("done"),
    onResolverError: ended("failed"),
    onResolverCancel: ended("cancelled"),
  };
}

import type { Plugin } from "../contract/plugin.ts";
import type { RequirementStatus, Target } from "../contract/requirement.ts";
import { listen } from "../graph/listener.ts";
import { change, computed, read, release, source } from "../graph/node.ts";
import { review } from "../reconcile/changes/review.ts";
import { IDLE } from "../reconcile/status/phase.ts";
import { asSomeoneElse } from "../reconcile/changes/write.ts";
import { type Runtime, runtimeOf } from "./runtime.ts";
import { statusOf } from "./target.ts";

/** The status of a system's requirements, held apart from the system. */
export interface StatusPlugin {
  /** Pass this in `plugins`. */
  readonly plugin: Plugin;
  /** The status of one requirement, or of a type. */
  getStatus(target: Target): RequirementStatus;
  /** The status of each type that has been wanted. */
  getAllStatus(): Map<string, RequirementStatus>;
  /** Calls `listener` when any status has changed. Gives the way to stop. */
  subscribe(listener: () => void): () => void;
  /** Forgets the types seen and the failures so far. What failed stays parked. */
  reset(): void;
}

/** Offers what `system.status()` does to code that is set up before its system, or away from it. */
export function createRequirementStatusPlugin(): StatusPlugin {
  const runtime = source<Runtime | undefined>("system", undefined);
  const types = new Set<string>();
  const revision = source("types", 0);
  const noteTypes = () => change(revision, revision.value + 1);

  const getStatus = (target: Target) => read(runtime) ? statusOf(runtime.value!, target) : IDLE;
  const getAllStatus = () => {
    read(revision);
    return new Map([...types].map((type) => [type, getStatus(type)]));
  };
  return {
    plugin: {
      onInit: (system) => asSomeoneElse(() => change(runtime, runtimeOf(system))),
      onRequirementCreated({ requirement: { type } }) {
        if (types.size < types.add(type).size) noteTypes();
      },
    },
    getStatus,
    getAllStatus,
    subscribe(listener) {
      const all = computed("status", getAllStatus);
      const stop = listen(
        all,
        () => listener(),
        (error) => runtime.value?.reconciler.boundary.reportThrown("listener", "status", error),
      );
      return () => (stop(), release(all));
    },
    reset: () =>
      asSomeoneElse(() => {
        const reconciler = runtime.value?.reconciler;
        review();
        for (const work of reconciler?.works.values() ?? []) work.excuse();
        reconciler?.statuses.publish();
        types.clear();
        noteTypes();
      }),
  };
}

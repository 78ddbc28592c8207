import type { Plugin, RequirementStatus, Target } from "../../contract/mod.ts";
import {
  batchAsApp,
  change,
  computed,
  listen,
  read,
  release,
  review,
  source,
} from "../../graph/mod.ts";
import { IDLE } from "./phase.ts";
import type { Reconciler } from "../reconciler.ts";
import { reconcilerOf } from "../reconciler_of.ts";
import { runtimeOf } from "../../store/mod.ts";
import { statusOfTarget } from "../target.ts";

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
  const current = source<Reconciler | undefined>("system", undefined);
  const types = new Set<string>();
  const revision = source("types", 0);
  const noteTypes = () => change(revision, revision.value + 1);

  const getStatus = (target: Target) =>
    read(current) ? statusOfTarget(current.value!, target) : IDLE;
  const getAllStatus = () => {
    read(revision);
    return new Map([...types].map((type) => [type, getStatus(type)]));
  };
  return {
    plugin: {
      requires: ["withConstraints"],
      onInit: (system) => batchAsApp(() => change(current, reconcilerOf(runtimeOf(system)))),
      onRequirementCreated({ requirement: { type } }) {
        if (types.has(type)) return;
        types.add(type);
        noteTypes();
      },
    },
    getStatus,
    getAllStatus,
    subscribe(listener) {
      const all = computed("status", getAllStatus);
      const stop = listen(
        all,
        () => listener(),
        (error) => current.value?.runtime.errors.reportThrown("listener", "status", error),
      );
      return () => {
        stop();
        release(all);
      };
    },
    reset: () =>
      batchAsApp(() => {
        const reconciler = current.value;
        review();
        for (const work of reconciler?.works.values() ?? []) {
          if (work.state !== "failed") continue;
          // The requirement stays parked, and only stops counting as a failure.
          reconciler!.statuses?.count(work, -1);
          work.state = "parked";
        }
        reconciler?.statuses?.publish();
        types.clear();
        noteTypes();
      }),
  };
}

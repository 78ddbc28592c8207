import type { WantedRequirement } from "../contract/mod.ts";
import { batch } from "../graph/mod.ts";
import type { Runtime } from "../store/mod.ts";
import type { Edit } from "./edit.ts";

/** An optimistic edit that waits for a run to confirm it or fail. */
export interface Update extends Edit {
  /** The type of requirement that the update waits for. Absent once the outcome is known. */
  type?: string;
  /** The requirement that the update made wanted, or whose run it is bound to. */
  id?: string;
  /** Whether that run has started. */
  isBound?: boolean;
  /** On a mirror, whether the plugin hooks that arrive now are from before the worker saw the update. */
  isAhead?: boolean;
  /** Confirms the update or, given a failure, takes it back. */
  end(failure?: { error: unknown }): void;
  /** Makes the update's writes final, unless they can still be taken back. */
  commitIfDecided(): void;
}

const logs = /* @__PURE__ */ new WeakMap<Runtime, Update[]>();

/** A store's updates, from the oldest that is undecided: those after it may need replaying. */
export function updateLogOf(runtime: Runtime): Update[] {
  let log = logs.get(runtime);
  if (!log) {
    log = [];
    logs.set(runtime, log);
    bindToRuns(runtime, log);
  }
  return log;
}

function canBind({ type, id, isAhead }: Update, wanted: WantedRequirement): boolean {
  const namespace = wanted.fromConstraint.split(".")[0];
  const types = [type, type?.replace(`${namespace}.`, "")];
  return !isAhead && types.includes(wanted.requirement.type) && (id ?? wanted.id) === wanted.id;
}

/** Binds each update to a run of its type, and ends it with that run. */
function bindToRuns(runtime: Runtime, log: Update[]): void {
  function end({ id }: WantedRequirement, failure?: { error: unknown }): void {
    const bound = log.filter((update) => update.isBound && update.id === id);
    // Newest first, so that none is replayed only to be taken back.
    batch(() => bound.reverse().forEach((update) => update.end(failure)));
  }

  function unbind({ id }: WantedRequirement): void {
    for (const update of log) {
      if (update.id !== id) continue;
      update.id = undefined;
      update.isBound = false;
    }
  }

  runtime.plugins.use({
    // Updates that each ask for a run of their own must not all be bound to the first that starts.
    onRequirementCreated(wanted) {
      const latest = log.findLast((update) => !update.isAhead);
      if (latest && canBind(latest, wanted)) latest.id = wanted.id;
    },
    onResolverStart(_, wanted) {
      for (const update of log) {
        if (!canBind(update, wanted)) continue;
        update.id = wanted.id;
        update.isBound = true;
      }
    },
    onRequirementCanceled: unbind,
    onResolverCancel: (_, wanted) => unbind(wanted),
    onResolverComplete: (_, wanted) => end(wanted),
    onResolverError: (_, wanted, error) => end(wanted, { error }),
  });
}

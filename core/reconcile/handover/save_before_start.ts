import { isUndoable } from "../rules/cancelling.ts";
import { beginRun } from "../running/beginning.ts";
import { Run } from "../running/run.ts";
import type { WantedRequirement } from "../../contract/mod.ts";
import { review } from "../../graph/mod.ts";
import type { RunKeys, RunKeyStorage } from "../../store/mod.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Work } from "../requirements/work.ts";
import { RunKeyTable } from "./run_keys.ts";
import { gateStarts } from "./start_gates.ts";

/** A save that requirements wait for. */
interface Clearance {
  /** The key that it covers. A requirement with another is another request. */
  key: Work["key"];
  save: { isOver: boolean };
}

/**
 * Keeps each `"never"` run from starting until the facts that want it, and its key, have been saved.
 * A save that fails has been reported, and holds nothing up: the app keeps running.
 */
export function keepRunKeys(reconciler: Reconciler, storage: RunKeyStorage): RunKeys {
  const { runtime, scheduler, works } = reconciler;
  const keys = new RunKeyTable(reconciler, storage);
  const clearances = new WeakMap<Work, Clearance>();
  const isNever = (work: Work) => !isUndoable(work.resolver?.spec ?? {});
  const saveOf = (work: Work) => {
    const clearance = clearances.get(work);
    return clearance?.key === work.key ? clearance?.save : undefined;
  };

  /** One save serves all that wait, though the queue asks about them one at a time. */
  function saveForQueued(): void {
    const save = { isOver: false };
    for (const work of works.values()) {
      if (work.state !== "queued" || !isNever(work) || saveOf(work)) continue;
      keys.add(work);
      clearances.set(work, { key: work.key, save });
    }
    const end = () => {
      save.isOver = true;
      scheduler.schedule();
    };
    const saving = storage.save();
    if (saving) saving.then(end);
    else end();
    // A save may take in another tab's facts, and `onSave` may write some.
    review();
  }

  gateStarts(reconciler, (id) => {
    const work = works.get(id)!;
    if (!isNever(work)) return true;
    if (!saveOf(work)) saveForQueued();
    if (work.state !== "queued" || !saveOf(work)?.isOver) return false;
    const batch = keys.batchOf(work);
    if (!batch) return true;
    beginRun(new Run(batch));
    scheduler.schedule();
    return false;
  });

  runtime.plugins.use({
    onRequirementCreated: ({ id }) => keys.adopt(works.get(id)),
    onResolverStart: (_, { id }: WantedRequirement) => keys.started(works.get(id)),
    onRequirementMet: ({ id }) => keys.met(id),
    onReconcileEnd: () => keys.passEnded(),
    onModuleUnregister: (namespace) => keys.release(`${namespace}.`),
    // `destroy()` will end the runs before the last save.
    onStop: () => keys.collect(),
  });
  runtime.extensions.push({ onReset: (kept) => keys.reset([...kept].map(({ key }) => key)) });
  return keys;
}

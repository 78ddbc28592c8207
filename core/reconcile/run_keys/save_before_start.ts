import { review } from "../../graph/mod.ts";
import type { RunKeys, RunKeyStorage } from "../../store/mod.ts";
import { keyOf } from "../../task/mod.ts";
import { gateStarts } from "../handover/start_gates.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Work } from "../requirements/work.ts";
import { isUndoable } from "../rules/cancelling.ts";
import { beginRun } from "../running/beginning.ts";
import { Run } from "../running/run.ts";
import { createKeyTable } from "./key_table.ts";

/**
 * Keeps each `"never"` run from starting until the facts that want it, and its key, have been saved.
 * A save that fails has been reported, and holds nothing up: the app keeps running.
 */
export function keepRunKeys(reconciler: Reconciler, storage: RunKeyStorage): RunKeys {
  const table = createKeyTable(reconciler, storage);
  /** The key that a save has begun for, and ended for. A requirement with another is another request. */
  const saving = new WeakMap<Work, string>();
  const saved = new WeakMap<Work, string | undefined>();
  const keyFor = (work: Work) => keyOf([work], reconciler.runtime.random);
  const needsSave = (work: Work) =>
    work.state === "queued" && !isUndoable(work.resolver!) && saving.get(work) !== keyFor(work);

  /** One save serves all that wait, though the queue asks about them one at a time. */
  function saveForQueued(): void {
    const keys = new Map(reconciler.works.values().filter(needsSave).map((it) => [it, keyFor(it)]));
    for (const [work, key] of keys) {
      table.add(work, key);
      saving.set(work, key);
    }
    const end = () => {
      for (const [work, key] of keys) saved.set(work, key);
      reconciler.scheduler.schedule();
    };
    const save = storage.save();
    if (save) save.then(end);
    else end();
    // A save may take in another tab's facts, and `onSave` may write some.
    review();
  }

  gateStarts(reconciler, (id) => {
    const work = reconciler.works.get(id)!;
    if (isUndoable(work.resolver!)) return true;
    if (needsSave(work)) saveForQueued();
    if (work.state !== "queued" || saved.get(work) !== keyFor(work)) return false;
    const batch = table.batchOf(work);
    if (!batch) return true;
    beginRun(new Run(batch));
    reconciler.scheduler.schedule();
    return false;
  });
  return table;
}

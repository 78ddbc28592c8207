import { review } from "../../graph/mod.ts";
import { moveTo } from "../requirements/state.ts";
import { enqueue } from "../requirements/transitions.ts";
import type { Work } from "../requirements/work.ts";
import { beginRun } from "../running/beginning.ts";
import { Run } from "../running/run.ts";

/** Adds a requirement to its resolver's next batch. Gives a run if that has filled the batch. */
export function addToBatch(work: Work): Run | undefined {
  const { scheduler } = work.reconciler;
  const resolver = work.resolver!;
  const { enabled = true, windowMs = 50, maxSize = Infinity } = resolver.spec.batch ?? {};
  resolver.batch ??= new Set();
  const { batch } = resolver;
  moveTo(work, "collecting");
  batch.add(work);
  work.cancelWait = () => {
    batch.delete(work);
    if (batch.size > 0) return;
    resolver.cancelWait?.();
    resolver.cancelWait = undefined;
  };
  if (!enabled || batch.size >= maxSize) return runOf(batch);
  resolver.cancelWait ??= scheduler.after(windowMs, () => {
    review();
    scheduler.schedule();
    const run = runOf(batch);
    if (run) beginRun(run);
  });
}

function runOf(batch: Set<Work>): Run | undefined {
  // Nothing starts for a constraint whose async `when` is open, unless a caller wants it too.
  for (const work of batch) {
    if (work.owner.openConditions > 0 && work.callers === 0) enqueue(work, work.cause);
  }
  return batch.size > 0 ? new Run([...batch]) : undefined;
}

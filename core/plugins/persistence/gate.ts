import { gateStarts, reconcilerOf, type Work } from "../../reconcile/mod.ts";
import type { WantedRequirement } from "../../contract/mod.ts";
import { review } from "../../graph/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import type { Keeper } from "./keeper.ts";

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
export function saveBeforeSending(runtime: Runtime, keeper: Keeper): void {
  const reconciler = reconcilerOf(runtime)!;
  const { keys } = keeper;
  const clearances = new WeakMap<Work, Clearance>();
  const isNever = (work: Work) => work.resolver?.spec.cancel === "never";
  const saveOf = (work: Work) => {
    const clearance = clearances.get(work);
    return clearance?.key === work.key ? clearance?.save : undefined;
  };

  /** One save serves all that wait, though the queue asks about them one at a time. */
  function saveForQueued(): void {
    const save = { isOver: false };
    for (const work of reconciler.works.values()) {
      if (work.state !== "queued" || !isNever(work) || saveOf(work)) continue;
      keys.add(work);
      clearances.set(work, { key: work.key, save });
    }
    const end = () => {
      save.isOver = true;
      reconciler.scheduler.schedule();
    };
    keeper.save()?.then(end) ?? end();
    // A save may take in another tab's facts, and `onSave` may write some.
    review();
  }

  function mayStart(work: Work): boolean {
    if (!saveOf(work)) saveForQueued();
    if (work.state !== "queued" || !saveOf(work)?.isOver) return false;
    const batch = keys.batchOf(work);
    if (!batch) return true;
    reconciler.starter.force(batch);
    reconciler.scheduler.schedule();
    return false;
  }

  gateStarts(reconciler, (id) => {
    const work = reconciler.works.get(id)!;
    return !isNever(work) || mayStart(work);
  });

  const ifNever = ({ id }: WantedRequirement, act: (work: Work) => unknown) => {
    const work = reconciler.works.get(id);
    if (work && isNever(work)) act(work);
  };
  runtime.plugins.use({
    onRequirementCreated: (wanted) => ifNever(wanted, (work) => keys.adopt(work)),
    onResolverStart: (_, wanted) => ifNever(wanted, (work) => keys.started(work) && keeper.save()),
    onRequirementMet: ({ id }) => keys.met(id) && keeper.saveSoon(),
    onReconcileEnd: () => keys.passEnded(),
    onModuleUnregister: (namespace) => keys.release(`${namespace}.`),
    // `destroy()` will end the runs before the last save.
    onStop: () => keys.collect(),
  });
}

/**
 * How code that stores a system reaches its reconciler, in plain data and functions. It imports
 * unfinished work (`openHandover`), exports it (`exportState`), gates starts (`gateStarts`), and
 * hears when a commit is needed (`listen`).
 *
 * @module
 */
import type { WantedRequirement } from "../../contract/mod.ts";
import { review, settledValue, toRecord } from "../../graph/mod.ts";
import { passesDue, workUnderWay } from "../../scheduler/mod.ts";
import { Attempt } from "../running/attempt.ts";
import { CommitLoopGuard } from "./loop_guard.ts";
import { isReadyToStart, outlookOf } from "./outlook.ts";
import { exportStarts, importStarts } from "./rate_limits.ts";
import { isUnfinished, type SavedWork } from "./saved_work.ts";
import type {
  ExportedState,
  Handover,
  HandoverListener,
  HandoverOptions,
  Outlook,
  SystemParts,
} from "./types.ts";
import { WorkRecorder } from "./work_recorder.ts";

/** Imports saved work into a system that has not started, and begins to record its work. */
export function openHandover(system: SystemParts, options: HandoverOptions): Handover {
  const { reconciler } = system;
  const { saved, limits } = options;
  for (const id of saved?.disabled ?? []) reconciler.constraints.get(id)?.setEnabled(false);
  if (saved) importStarts(system, saved);
  const recorder = new WorkRecorder(system, options);
  const { restorer } = recorder;
  const loops = new CommitLoopGuard(reconciler, options.stopsSlowLoops);

  return {
    listen: (listener) => listen(system, recorder, listener),
    exportState: () => exportState(system, recorder),
    dueAt: (work) => dueAt(system, recorder, outlookOf(reconciler, limits), work),
    prepareStart: (id) => recorder.prepare(reconciler.works.get(id)!),
    importUnwanted: () => restorer.adoptUnwanted(),
    awaitsRestart: (id) => restorer.awaitsRestart(id),
    restart: (id) => restorer.restart(id),
    hasRunToRestart: () => restorer.nextOwed !== undefined,
    restartNext: () => recorder.restartOwed(),
    stopIfLooping: (id) => loops.stops(reconciler.works.get(id)!),
    pauseLoopTimer: () => loops.pause(),
    resumeLoopTimer: () => loops.resume(),
    activity: reconciler.runtime.activity,
    outlook: () => outlookOf(reconciler, limits),
    isBusy: () => workUnderWay(reconciler.scheduler) > 0,
    isPassDue: () => passesDue(reconciler.scheduler) > 0,
    hasOpenConditions: () => reconciler.openConditions > 0,
    resolverOf: (id) => reconciler.works.get(id)?.resolver?.id,
    hasWorkToStart: (resolverId) =>
      reconciler.works.values().some((work) =>
        work.resolver?.id === resolverId &&
        (work.state === "collecting" || isReadyToStart(work))
      ),
    schedulePass: () => reconciler.scheduler.schedule(),
  };
}

function listen(system: SystemParts, recorder: WorkRecorder, listener: HandoverListener): void {
  const { reconciler } = system;
  const onEnd = (_resolver: string, { id }: WantedRequirement) => {
    recorder.survived(id);
    listener.onRunEnded(id);
    listener.onOutdated();
  };
  // V8 puts a function literal that is assigned to a field, and with it the whole system, in its
  // old generation. An object literal's functions stay young.
  Object.assign(reconciler, {
    onCommit: (works: readonly { id: string }[]) => listener.onCommit(works.map(({ id }) => id)),
    onRetry: listener.beforeRetry,
  });
  Object.assign(reconciler.scheduler, { onRaise: listener.onRaised });
  system.addHooks({
    onRequirementCreated: ({ id }) => recorder.restorer.adopt(id),
    onRequirementCanceled({ id }) {
      if (recorder.withdrawn(id)) listener.onOutdated();
    },
    onRequirementMet: ({ id }) => recorder.met(id),
    onResolverStart: (_resolver, { id }) => recorder.started(id),
    onResolverRetry(_resolver, { id }) {
      recorder.survived(id);
      listener.onOutdated();
    },
    onResolverComplete: onEnd,
    onResolverError: onEnd,
    onReconcileEnd: listener.onPassEnded,
  });
}

function exportState(system: SystemParts, recorder: WorkRecorder): ExportedState {
  review();
  let hidesWrites = false;
  const lines = [...system.facts].map(([key, fact]) => {
    const value = settledValue(fact, (journal) => journal instanceof Attempt);
    hidesWrites ||= !Object.is(value, fact.stored);
    return { key, value };
  });
  const constraints = [...system.reconciler.constraints.values()];
  const saved = {
    work: recorder.entries(hidesWrites),
    disabled: constraints.filter(({ enabled }) => !enabled).map(({ id }) => id),
    ...exportStarts(system),
  };
  return { facts: toRecord(lines), saved, hidesWrites };
}

/** A wait that is not saved would begin afresh, so a system that has one is due at once. */
function dueAt(
  system: SystemParts,
  recorder: WorkRecorder,
  { isActive, wakeAt }: Outlook,
  work: SavedWork[],
): number | null {
  const { runtime, scheduler: { alarms } } = system.reconciler;
  if (isActive || recorder.hasLooseEnds || !runtime.isActive && work.some(isUnfinished)) return 0;
  let soonest = wakeAt;
  for (const { at } of alarms) soonest = Math.min(soonest, at);
  return soonest === Infinity ? null : soonest;
}

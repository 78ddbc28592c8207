import { openSnapshotStore } from "./open_snapshot_store.ts";
import { cancelUndoableRuns, parkWaiting, reconcilerOf } from "../reconcile/mod.ts";
import type { Runtime } from "../store/mod.ts";
import { schedulerOf, workUnderWay } from "../scheduler/mod.ts";
import type { TimeTravel } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import {
  batchAsApp,
  change,
  changedRecords,
  type Fact,
  reactions,
  read,
  review,
  type Snapshot,
  source,
  undoCount,
  writer,
} from "../graph/mod.ts";
import { exportHistory, parseHistory } from "./history_format.ts";
import { historyRecord, restoreRecord } from "./history_record.ts";
import { createStep, isSameState, type Step } from "./step.ts";

/** What kind of history to keep. */
export interface HistorySettings {
  maxSnapshots: number;
  /**
   * Whether this is `debug`, which records every pass, and stops all work on going back or forward.
   */
  isDebug: boolean;
  /** Whether to call the plugins' `onSnapshot` and `onTimeTravel`. */
  tellsPlugins: boolean;
  isChosen(fact: Fact): boolean;
}

/** One history of a store. */
export interface Timeline {
  readonly controls: TimeTravel;
  /** Adds a step for the current facts, unless the history is paused or a changeset is open. */
  record(): void;
}

/** Makes a history that follows the store's facts. */
export function createTimeTravel(
  runtime: Runtime,
  { maxSnapshots, isDebug, tellsPlugins, isChosen }: HistorySettings,
): Timeline {
  const { facts } = runtime;
  const scheduler = schedulerOf(runtime);
  const reconciler = reconcilerOf(runtime);
  const hooks = tellsPlugins ? runtime.hooks : undefined;
  const snapshotStore = openSnapshotStore(
    runtime,
    isDebug
      ? historyRecord
      : (fact, key) => Object.assign(historyRecord(fact, key), { isLoad: fact.isLoad }),
    (fact) => !fact.isOutsideHistory && isChosen(fact),
  );
  /** The getters of `controls` read this node, so that their readers are told of changes. */
  const revision = source("history", 0);
  let steps: Step[] = [];
  let index = -1;
  let nextId = 0;
  let paused = false;
  let changesets: string[] = [];
  /** Changes when a write is undone or a module is added, either of which may empty a step. */
  const revisionOfPast = () => undoCount + runtime.shape.value;
  let checkedRevision = revisionOfPast();

  /**
   * Whether the app is still doing the work that an undo or redo set off. That work's writes make no
   * step. Otherwise an undo that makes the app load something would always lose its redo steps.
   */
  let isReactingToMove = false;
  /** The facts that this work has changed. They become a step only when a later step follows. */
  let reactionKeys: string[] | undefined;
  runtime.taps.push((fact, before) => {
    if (!isReactingToMove || Object.is(before, fact.stored) || !isChosen(fact.parent ?? fact)) {
      return;
    }
    // A run whose owner has no node comes from `run()`, so the user caused it, and not the undo.
    isReactingToMove = writer
      ? writer.every(({ node }) => node)
      : reactions > 0 || scheduler.inPass;
  });

  const publish = () => batchAsApp(() => change(revision, revision.value + 1));

  function record(label?: string): void {
    review();
    const { state } = snapshotStore;
    const keys = snapshotStore.update();
    if (index < 0 || keys.length > 0) {
      if (isReactingToMove) reactionKeys = keys;
      else {
        if (reactionKeys) addStep(reactionKeys, state);
        addStep(keys, snapshotStore.state, label);
      }
    }
    isReactingToMove &&= workUnderWay(scheduler) > 0;
    if (isDebug || checkedRevision === revisionOfPast()) return;
    checkedRevision = revisionOfPast();
    dropEmptySteps();
  }

  /** Records pending changes, unless the history is paused or a changeset is open. */
  function recordPending(): void {
    if (!paused && changesets.length === 0) record();
  }

  function addStep(keys: string[], state: Snapshot, label?: string): void {
    // Wait for stored state to load. An undo to an earlier first step would wipe that state out.
    if (index < 0 && runtime.loading > 0) return;
    const changed = `changed ${keys.slice(0, 5).join(", ")}${keys.length > 5 ? ", …" : ""}`;
    const trigger = label ?? (index < 0 ? "start" : changed);
    const id = nextId++;
    const step = createStep(id, runtime.clock.now(), trigger, state);
    reactionKeys = undefined;
    steps.length = index + 1;
    steps.push(step);
    if (steps.length > maxSnapshots) steps.shift();
    index = steps.length - 1;
    hooks?.onSnapshot?.(step.snapshot);
    publish();
  }

  /**
   * Drops the steps that change nothing, such as a cancelled run's. Undoing one would look broken.
   */
  function dropEmptySteps(): void {
    const { length } = steps;
    for (let at = length - 1; at > 0; at--) {
      const { snapshot: { id, timestamp, trigger }, state: before } = steps[at - 1];
      const { state } = steps[at];
      if (!isSameState(before, state)) continue;
      steps.splice(at - 1, 2, createStep(id, timestamp, trigger, state));
      if (index >= at) index--;
    }
    if (steps.length < length) publish();
  }

  /** Records pending changes, then goes to the index that `target` returns. */
  function navigate(target: () => number): void {
    const hasMoved = batchAsApp(() => {
      // A paused debugger records nothing. A paused undo history does, or a redo would lose
      // changes.
      if (!paused || !isDebug) record(changesets[0]);
      changesets = [];
      const to = Math.max(0, Math.min(target(), steps.length - 1));
      if (to === index || !steps[to]) return false;
      restoreStep(to);
      return true;
    });
    if (hasMoved) isReactingToMove = !isDebug;
  }

  function restoreStep(to: number): void {
    const from = index;
    if (isDebug && reconciler) cancelUndoableRuns(reconciler);
    batchAsApp(() => {
      snapshotStore.update();
      for (const [factRecord] of changedRecords(snapshotStore.state, steps[to].state)) {
        const fact = facts.get(factRecord.key);
        if (fact) snapshotStore.restore(fact, factRecord, restoreRecord);
      }
    });
    review();
    if (isDebug && reconciler) parkWaiting(reconciler);
    // Absorb the restored values, so that they are not recorded as a new step.
    snapshotStore.update();
    index = to;
    reactionKeys = undefined;
    scheduler.schedule();
    hooks?.onTimeTravel?.(from, to);
    publish();
  }

  function setPaused(value: boolean): void {
    paused = value;
    publish();
    scheduler.schedule();
  }

  const controls: TimeTravel = {
    get snapshots() {
      read(revision);
      return steps.map((step) => step.snapshot);
    },
    get currentIndex() {
      read(revision);
      return index;
    },
    get isPaused() {
      read(revision);
      return paused;
    },
    goBack: (count) => navigate(() => index - stepCount(count)),
    goForward: (count) => navigate(() => index + stepCount(count)),
    goTo: (id) =>
      navigate(() => {
        const at = id === 0 ? 0 : steps.findIndex((step) => step.snapshot.id === id);
        if (at < 0) throw new SetpointError("UNKNOWN_NAME", `The history has no snapshot ${id}.`);
        return at;
      }),
    replay: () => navigate(() => 0),
    clear() {
      steps = [];
      index = -1;
      isReactingToMove = false;
      reactionKeys = undefined;
      record();
    },
    export() {
      recordPending();
      return exportHistory(runtime, steps, index);
    },
    import(text) {
      const [parsed, current] = parseHistory(runtime, text);
      // Keep every step: a history that is longer than `maxSnapshots` still has to open whole.
      steps = parsed;
      changesets = [];
      nextId = parsed.at(-1)!.snapshot.id + 1;
      batchAsApp(() => restoreStep(current));
      isReactingToMove = !isDebug;
    },
    beginChangeset(label) {
      recordPending();
      changesets.push(label);
    },
    endChangeset() {
      if (changesets.length === 1 && !paused) record(changesets[0]);
      changesets.pop();
    },
    pause() {
      recordPending();
      setPaused(true);
    },
    resume: () => setPaused(false),
  };
  return { controls, record: recordPending };
}

/**
 * The number of steps to move: 1 unless given a number. As a click handler, `goBack` gets an event.
 */
function stepCount(count: number | undefined): number {
  return isNaN(count!) ? 1 : Math.trunc(count!);
}

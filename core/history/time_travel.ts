import { openLedger } from "./open_ledger.ts";
import { reconcilerOf } from "../reconcile/mod.ts";
import type { Runtime } from "../store/mod.ts";
import { schedulerOf } from "../scheduler/mod.ts";
import type { TimeTravel } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import {
  asSomeoneElse,
  change,
  type Edition,
  type Fact,
  newLines,
  reactions,
  read,
  review,
  source,
  undoCount,
  writer,
} from "../graph/mod.ts";
import { exportHistory, parseHistory } from "./history_format.ts";
import { keptLine, putLine } from "./kept_line.ts";
import { isSameState, type Moment, momentOf } from "./moment.ts";

/** What kind of history to keep. */
export interface HistorySettings {
  maxSnapshots: number;
  /** Whether it is for a debugger: a record of every pass, whose moves stop all work. */
  isDebug: boolean;
  /** Whether plugins hear of its steps and moves. */
  isHeard: boolean;
  isChosen(fact: Fact): boolean;
}

/** One history of a store. */
export interface Timeline {
  readonly controls: TimeTravel;
  /** Adds the facts as they are now, unless recording is held back. */
  record(): void;
}

/** Makes a history that follows the store's facts. */
export function createTimeTravel(
  runtime: Runtime,
  { maxSnapshots, isDebug, isHeard, isChosen }: HistorySettings,
): Timeline {
  const { facts } = runtime;
  const scheduler = schedulerOf(runtime);
  const reconciler = reconcilerOf(runtime);
  const hooks = isHeard ? runtime.hooks : undefined;
  const ledger = openLedger(
    runtime,
    isDebug ? keptLine : (fact, key) => Object.assign(keptLine(fact, key), { isLoad: fact.isLoad }),
    (fact) => !fact.isOutsideHistory && isChosen(fact),
  );
  /** Makes the getters below tracked reads. */
  const revision = source("history", 0);
  let moments: Moment[] = [];
  let index = -1;
  let nextId = 0;
  let paused = false;
  let changesets: string[] = [];
  /** Changes when a write is undone or a module is added, either of which may empty a step. */
  const upheavals = () => undoCount + runtime.shape.value;
  let tidiedAt = upheavals();

  /**
   * Whether the app is still at the work that a move set off. If what that writes were a step, an
   * undo that makes the app load or repair something would be undone by it, every time.
   */
  let isAnswering = false;
  /** What that work has changed. It becomes a step only to lie under the next one. */
  let answer: string[] | undefined;
  runtime.taps.push((fact, before) => {
    if (!isAnswering || Object.is(before, fact.stored) || !isChosen(fact.parent ?? fact)) return;
    // A run that follows no inputs was asked for by hand.
    isAnswering = writer ? writer.every(({ node }) => node) : reactions > 0 || scheduler.inPass;
  });

  const publish = () => asSomeoneElse(() => change(revision, revision.value + 1));

  function record(label?: string): void {
    review();
    const { edition } = ledger;
    const keys = ledger.update();
    if (index < 0 || keys.length > 0) {
      if (isAnswering) answer = keys;
      else {
        if (answer) add(answer, edition);
        add(keys, ledger.edition, label);
      }
    }
    isAnswering &&= scheduler.workUnderWay > 0;
    if (!isDebug && tidiedAt !== (tidiedAt = upheavals())) dropEmptySteps();
  }

  /** Records what is pending, unless recording is held back. */
  const catchUp = () => void (paused || changesets.length > 0 || record());

  function add(keys: string[], edition: Edition, label?: string): void {
    // A first step from before stored state has loaded would let an undo wipe that out.
    if (index < 0 && runtime.loading > 0) return;
    const changed = `changed ${keys.slice(0, 5).join(", ")}${keys.length > 5 ? ", …" : ""}`;
    const trigger = label ?? (index < 0 ? "start" : changed);
    const moment = momentOf(nextId++, runtime.clock.now(), trigger, edition);
    answer = undefined;
    moments.length = index + 1;
    if (moments.push(moment) > maxSnapshots) moments.shift();
    index = moments.length - 1;
    hooks?.onSnapshot?.(moment.snapshot);
    publish();
  }

  /** An undo that does nothing looks broken, as it would for a step that a cancelled run made. */
  function dropEmptySteps(): void {
    const { length } = moments;
    for (let at = length - 1; at > 0; at--) {
      const { snapshot: { id, timestamp, trigger }, edition: before } = moments[at - 1];
      const { edition } = moments[at];
      if (!isSameState(before, edition)) continue;
      moments.splice(at - 1, 2, momentOf(id, timestamp, trigger, edition));
      if (index >= at) index--;
    }
    if (moments.length < length) publish();
  }

  /** Records what is pending, and goes to the index that `target` then picks. */
  function navigate(target: () => number): void {
    const hasMoved = asSomeoneElse(() => {
      // A debugger is paused to look around. A user's changes have to be there for a redo.
      if (!paused || !isDebug) record(changesets[0]);
      changesets = [];
      const to = Math.max(0, Math.min(target(), moments.length - 1));
      return to !== index && moments[to] && (show(to), true);
    });
    if (hasMoved) isAnswering = !isDebug;
  }

  function show(to: number): void {
    const from = index;
    if (isDebug) reconciler?.cancelRuns((run) => run.isUndoable);
    asSomeoneElse(() => {
      ledger.update();
      for (const [line] of newLines(ledger.edition, moments[to].edition)) {
        const fact = facts.get(line.key);
        if (fact) ledger.restore(fact, line, putLine);
      }
    });
    review();
    if (isDebug) reconciler?.parkWaiting();
    // Going somewhere is not a change to record.
    ledger.update();
    index = to;
    answer = undefined;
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
      return moments.map((moment) => moment.snapshot);
    },
    get currentIndex() {
      read(revision);
      return index;
    },
    get isPaused() {
      read(revision);
      return paused;
    },
    goBack: (steps) => navigate(() => index - countOf(steps)),
    goForward: (steps) => navigate(() => index + countOf(steps)),
    goTo: (id) =>
      navigate(() => {
        const at = id === 0 ? 0 : moments.findIndex((moment) => moment.snapshot.id === id);
        if (at < 0) throw new SetpointError("UNKNOWN_NAME", `The history has no snapshot ${id}.`);
        return at;
      }),
    replay: () => navigate(() => 0),
    clear() {
      moments = [];
      index = -1;
      isAnswering = false;
      answer = undefined;
      record();
    },
    export() {
      catchUp();
      return exportHistory(runtime, moments, index);
    },
    import(text) {
      const [parsed, current] = parseHistory(runtime, text);
      // All of it is kept, since a longer history than `maxSnapshots` still has to open whole.
      moments = parsed;
      changesets = [];
      nextId = parsed.at(-1)!.snapshot.id + 1;
      asSomeoneElse(() => show(current));
      isAnswering = !isDebug;
    },
    beginChangeset(label) {
      catchUp();
      changesets.push(label);
    },
    endChangeset() {
      if (changesets.length === 1 && !paused) record(changesets[0]);
      changesets.pop();
    },
    pause() {
      catchUp();
      setPaused(true);
    },
    resume: () => setPaused(false),
  };
  return { controls, record: catchUp };
}

/** One step, unless given a number: as a click handler, a move is given an event. */
function countOf(steps: number | undefined): number {
  return isNaN(steps!) ? 1 : Math.trunc(steps!);
}

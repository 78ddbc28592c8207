import type { TimeTravel } from "../contract/history.ts";
import { SetpointError } from "../error.ts";
import type { Fact } from "../graph/fact.ts";
import { undoCount } from "../graph/journal.ts";
import { newLines } from "../graph/ledger.ts";
import { change, read, source } from "../graph/node.ts";
import { review } from "../reconcile/changes/review.ts";
import { asSomeoneElse } from "../reconcile/changes/write.ts";
import { exportHistory, parseHistory } from "./history_format.ts";
import { keptLine, putLine } from "./kept_line.ts";
import { type HistoryHost, isSameState, type Moment, momentOf } from "./moment.ts";

/** What kind of history to keep. */
export interface HistorySettings {
  maxSnapshots: number;
  /** Whether it is for a debugger: a record of every pass, whose moves stop all work. */
  isDebug: boolean;
  /** Whether plugins hear of its steps and moves. */
  isHeard: boolean;
  isChosen(fact: Fact): boolean;
}

/** A system's history: the public controls, and `record`, which adds the facts as they are now. */
export function createTimeTravel(
  host: HistoryHost,
  { maxSnapshots, isDebug, isHeard, isChosen }: HistorySettings,
): { controls: TimeTravel; record(): void } {
  const { reconciler, facts } = host;
  const hooks = isHeard ? reconciler.hooks : undefined;
  const ledger = host.openLedger(keptLine, (fact) => !fact.isOutsideHistory && isChosen(fact));
  /** Makes the getters below tracked reads. */
  const revision = source("history", 0);
  let moments: Moment[] = [];
  let index = -1;
  let nextId = 0;
  let paused = false;
  let changesets: string[] = [];
  /** Changes when a write is undone or a module is added, either of which may empty a step. */
  const upheavals = () => undoCount + host.shape.value;
  let tidiedAt = upheavals();

  const publish = () => asSomeoneElse(() => change(revision, revision.value + 1));

  function record(label?: string): void {
    if (paused) return;
    review();
    const keys = ledger.update();
    if (index < 0 || keys.length > 0) add(keys, label);
    if (!isDebug && tidiedAt !== (tidiedAt = upheavals())) dropEmptySteps();
  }

  function add(keys: string[], label: string | undefined): void {
    const changed = `changed ${keys.slice(0, 5).join(", ")}${keys.length > 5 ? ", …" : ""}`;
    const trigger = label ?? (index < 0 ? "start" : changed);
    const moment = momentOf(nextId++, reconciler.clock.now(), trigger, ledger.edition);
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
    asSomeoneElse(() => {
      record(changesets[0]);
      changesets = [];
      const to = Math.max(0, Math.min(target(), moments.length - 1));
      if (to !== index && moments[to]) show(to);
    });
  }

  function show(to: number): void {
    const from = index;
    if (isDebug) reconciler.cancelRuns((run) => run.isUndoable);
    asSomeoneElse(() => {
      ledger.update();
      for (const [line] of newLines(ledger.edition, moments[to].edition)) {
        const fact = facts.get(line.key);
        if (fact) ledger.restore(fact, line, putLine);
      }
    });
    review();
    if (isDebug) reconciler.parkWaiting();
    // Going somewhere is not a change to record.
    ledger.update();
    index = to;
    hooks?.onTimeTravel?.(from, to);
    publish();
  }

  function setPaused(value: boolean): void {
    paused = value;
    publish();
    reconciler.schedule();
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
    goBack: (steps = 1) => navigate(() => index - steps),
    goForward: (steps = 1) => navigate(() => index + steps),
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
      review();
      add(ledger.update(), undefined);
    },
    export() {
      if (changesets.length === 0) record();
      return exportHistory(host, moments, index);
    },
    import(text) {
      const [parsed, current] = parseHistory(host, text);
      // All of it is kept, since a longer history than `maxSnapshots` still has to open whole.
      moments = parsed;
      changesets = [];
      nextId = parsed.at(-1)!.snapshot.id + 1;
      asSomeoneElse(() => show(current));
    },
    beginChangeset(label) {
      if (changesets.length === 0) record();
      changesets.push(label);
    },
    endChangeset() {
      if (changesets.length === 1) record(changesets[0]);
      changesets.pop();
    },
    pause() {
      if (changesets.length === 0) record();
      setPaused(true);
    },
    resume: () => setPaused(false),
  };
  return { controls, record: () => void (changesets.length === 0 && record()) };
}

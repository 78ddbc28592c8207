import type { TimeTravel } from "../contract/history.ts";
import { SetpointError } from "../error.ts";
import { settledValue } from "../graph/journal.ts";
import { linesOf } from "../graph/ledger.ts";
import { change, read, source } from "../graph/node.ts";
import { review } from "../reconcile/changes/review.ts";
import { asSomeoneElse, store } from "../reconcile/changes/write.ts";
import { exportHistory, parseHistory } from "./history_format.ts";
import { type HistoryHost, type Moment, momentOf } from "./moment.ts";

/** A system's history: the public controls, and `record`, which adds the facts as they are now. */
export function createTimeTravel(
  host: HistoryHost,
  maxSnapshots: number,
): { controls: TimeTravel; record(): void } {
  const { reconciler, facts } = host;
  const { hooks } = reconciler;
  const ledger = host.openLedger((fact, key) => ({
    key,
    value: settledValue(fact),
    place: fact.place,
  }), (fact) => !fact.isOutsideHistory);
  /** Makes the getters below tracked reads. */
  const revision = source("history", 0);
  let moments: Moment[] = [];
  let index = -1;
  let nextId = 0;
  let paused = false;
  let changesets: string[] = [];

  const publish = () => asSomeoneElse(() => change(revision, revision.value + 1));

  function record(label?: string): void {
    if (paused) return;
    review();
    const keys = ledger.update();
    if (index >= 0 && keys.length === 0) return;
    const changed = `changed ${keys.slice(0, 5).join(", ")}${keys.length > 5 ? ", …" : ""}`;
    const trigger = label ?? (index < 0 ? "start" : changed);
    const moment = momentOf(nextId++, reconciler.clock.now(), trigger, ledger.edition);
    moments.length = index + 1;
    if (moments.push(moment) > maxSnapshots) moments.shift();
    index = moments.length - 1;
    hooks.onSnapshot?.(moment.snapshot);
    publish();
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
    reconciler.cancelRuns((run) => run.isUndoable);
    asSomeoneElse(() => {
      for (const { key, value } of linesOf(moments[to].edition)) {
        const fact = facts.get(key);
        if (fact && !Object.is(fact.stored, value)) store(fact, value);
      }
    });
    review();
    if (reconciler.active) {
      for (const constraint of reconciler.constraints.values()) constraint.parkWaiting();
    }
    // Going somewhere is not a change to record.
    ledger.update();
    index = to;
    hooks.onTimeTravel?.(from, to);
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
        const at = moments.findIndex((moment) => moment.snapshot.id === id);
        if (at < 0) throw new SetpointError("UNKNOWN_NAME", `The history has no snapshot ${id}.`);
        return at;
      }),
    replay: () => navigate(() => 0),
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

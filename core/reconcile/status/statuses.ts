import type { RequirementStatus } from "../../contract/mod.ts";
import { batch, change, ChurnMap, computing, listen, source } from "../../graph/mod.ts";
import { isReviewing } from "../changes/agendas.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Identified } from "../requesters/identity.ts";
import type { Work } from "../requirements/work.ts";
import type { Scope } from "../scope.ts";
import { createForecast } from "./forecast.ts";
import { namesOf, type Phase, phaseOf, statusIn, statusOf } from "./phase.ts";
import { StatusSignal } from "./status_signal.ts";

/** The statuses of the types that someone has asked about, and of the requirements that they follow. */
export interface Statuses {
  /** A tracked read of the status of `"TYPE"`, or of `"ns.TYPE"` in one module. */
  ofType(name: string): RequirementStatus;
  /** A tracked read of the status of one requirement. Nothing is kept once nobody follows that. */
  ofId(id: string): RequirementStatus;
  /** Adds a requirement to the counts in its present state, or takes it out. */
  count(work: Work, delta: 1 | -1): void;
  /** Has the statuses that are followed brought up to date when the write or batch ends. */
  invalidate(): void;
  /** Shows the counts. A review never does, so that a run replaced by another makes no flicker. */
  publish(): void;
  /** I6: forgets the types that nobody follows, some of which may be those of a module that has gone. */
  release(): void;
}

/** The requirements of one type, by phase, and the status that shows them. */
interface TypeCounts {
  pending: number;
  inflight: number;
  readonly failed: Set<Work>;
  /** The last of those to have failed. */
  latest?: Work;
  readonly signal: StatusSignal;
}

/** A store's statuses, which cost nothing until someone asks for one. */
export function statusesOf(reconciler: Reconciler): Statuses {
  reconciler.statuses ??= createStatuses(reconciler);
  return reconciler.statuses;
}

function createStatuses(reconciler: Reconciler): Statuses {
  const types = new Map<string, TypeCounts>();
  const ids = new ChurnMap<string, StatusSignal>();
  /** The signals whose counts have changed since they were last shown. */
  const changed = new Set<StatusSignal>();
  const forecast = createForecast(reconciler, count);
  const revision = source("status", 0);
  /** How many signals have a follower. */
  let followed = 0;

  function count(identified: Identified, scope: Scope, phase: Phase, delta: 1 | -1): void {
    if (!phase) return;
    const signal = ids.size > 0 && ids.get(identified.id);
    if (signal) changed.add(signal);
    for (const name of namesOf(identified.requirement, scope)) {
      const counts = types.get(name);
      if (!counts) continue;
      add(counts, identified, phase, delta);
      changed.add(counts.signal);
    }
  }

  function publish(): void {
    forecast.update();
    if (changed.size === 0) return;
    for (const signal of changed) signal.update();
    changed.clear();
  }

  function read(signal: StatusSignal): RequirementStatus {
    if (isReviewing) return signal.read();
    forecast.update();
    // What is followed must not change under a computation.
    if (!signal.isFollowed) signal.update();
    else if (!computing) batch(() => signal.update());
    return signal.read();
  }

  function ofType(name: string): RequirementStatus {
    if (types.has(name)) return read(types.get(name)!.signal);
    const signal = new StatusSignal(() => measure(counts), () => ofType(name), (delta) => {
      followed += delta;
    });
    const counts: TypeCounts = { pending: 0, inflight: 0, failed: new Set(), signal };
    forecast.clear();
    types.set(name, counts);
    for (const work of worksOfType(reconciler, name)) add(counts, work, phaseOf(work), 1);
    signal.update();
    return read(signal);
  }

  function ofId(id: string): RequirementStatus {
    const known = ids.get(id);
    if (known) return read(known);
    const measure = () => {
      const work = reconciler.works.get(id);
      const prediction = forecast.predictions.get(id);
      return statusIn(prediction ? prediction.phase : phaseOf(work), work);
    };
    const signal = new StatusSignal(measure, () => ofId(id), (delta) => {
      followed += delta;
      if (delta > 0) ids.add(id, signal);
      else ids.delete(id);
    });
    signal.update();
    return read(signal);
  }

  const report = (error: unknown) =>
    reconciler.runtime.errors.reportThrown("listener", "status", error);
  // This goes before other listeners, so that none of them sees the facts ahead of the statuses.
  listen(revision, publish, report, true);

  return {
    ofType,
    ofId,
    publish,
    count(work, delta) {
      forecast.clear();
      count(work, work.owner.scope, phaseOf(work), delta);
    },
    invalidate() {
      if (followed > 0 && !isReviewing) change(revision, revision.value + 1);
    },
    release() {
      for (const [name, counts] of types) {
        if (!counts.signal.isFollowed) types.delete(name);
      }
    },
  };
}

/** The requirements of `"TYPE"`, or of `"ns.TYPE"` in one module. */
export function worksOfType(reconciler: Reconciler, name: string): Work[] {
  return reconciler.works.values()
    .filter((work) => namesOf(work.requirement, work.owner.scope).includes(name));
}

/** Only a `Work` can have failed. */
function add(counts: TypeCounts, identified: Identified, phase: Phase, delta: 1 | -1): void {
  if (!phase) return;
  if (phase !== "failed") {
    counts[phase] += delta;
  } else if (delta > 0) {
    counts.latest = identified as Work;
    counts.failed.add(counts.latest);
  } else {
    counts.failed.delete(identified as Work);
  }
}

function measure(counts: TypeCounts): RequirementStatus {
  if (!counts.failed.has(counts.latest!)) counts.latest = [...counts.failed].pop();
  return statusOf(counts.pending, counts.inflight, counts.failed.size, counts.latest?.error);
}

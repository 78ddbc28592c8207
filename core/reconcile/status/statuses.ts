import type { RequirementStatus } from "../../contract/mod.ts";
import { batch, change, ChurnMap, computing, listen, source } from "../../graph/mod.ts";
import { isReviewing } from "../changes/agendas.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Work } from "../requirements/work.ts";
import { type Counted, Forecast } from "./forecast.ts";
import { namesOf, phaseOf, statusIn, statusOf } from "./phase.ts";
import { StatusSignal } from "./status_signal.ts";

/** The requirements of one type, by phase, and the status that shows them. */
interface TypeCounts {
  pending: number;
  inflight: number;
  readonly failed: Set<Work>;
  lastFailed?: Work;
  readonly signal: StatusSignal;
}

/** A store's statuses, which cost nothing until someone asks for one. */
export function statusesOf(reconciler: Reconciler): Statuses {
  reconciler.statuses ??= new Statuses(reconciler);
  return reconciler.statuses;
}

/** The statuses of the types that someone has asked about, and of the requirements that they follow. */
export class Statuses {
  readonly #reconciler: Reconciler;
  readonly #types = new Map<string, TypeCounts>();
  readonly #ids = new ChurnMap<string, StatusSignal>();
  /** The signals whose counts have changed since they were last shown. */
  readonly #changed = new Set<StatusSignal>();
  readonly #forecast: Forecast;
  readonly #revision = source("status", 0);
  /** How many signals have a follower. */
  #followed = 0;

  constructor(reconciler: Reconciler) {
    this.#reconciler = reconciler;
    this.#forecast = new Forecast(reconciler, (counted, delta) => this.#count(counted, delta));
    const refresh = () => {
      this.#forecast.update();
      this.publish();
    };
    const report = (error: unknown) =>
      reconciler.runtime.errors.reportThrown("listener", "status", error);
    // This goes before other listeners, so that none of them sees the facts ahead of the statuses.
    listen(this.#revision, refresh, report, true);
  }

  /** A tracked read of the status of `"TYPE"`, or of `"ns.TYPE"` in one module. */
  ofType(name: string): RequirementStatus {
    const known = this.#types.get(name);
    const status = this.#read((known ?? this.#addType(name)).signal);
    if (!known) this.keepIfNeeded(name);
    return status;
  }

  /** A tracked read of the status of one requirement. Nothing is kept once nobody follows that. */
  ofId(id: string): RequirementStatus {
    const known = this.#ids.get(id);
    if (known) return this.#read(known);
    const measure = () => {
      const work = this.#reconciler.works.get(id);
      const prediction = this.#forecast.predictions.get(id);
      return statusIn(prediction ? prediction.phase : phaseOf(work), work);
    };
    const signal = new StatusSignal(measure, () => this.ofId(id), (delta) => {
      this.#followed += delta;
      if (delta > 0) this.#ids.add(id, signal);
      else this.#ids.delete(id);
    });
    signal.update();
    return this.#read(signal);
  }

  /** Forgets the counts of `"ns.TYPE"` if there is no such module and nobody follows them. */
  keepIfNeeded(name: string): void {
    const { runtime, scopes } = this.#reconciler;
    const [instance, type] = runtime.locate(name);
    const scope = scopes.get(instance!);
    if (scope) {
      scope.statusNames ??= new Set();
      scope.statusNames.add(name);
    } else if (type !== name && !this.#types.get(name)?.signal.isFollowed) {
      this.#types.delete(name);
    }
  }

  /** Adds a requirement to the counts in its present state, or takes it out. */
  count(work: Work, delta: 1 | -1): void {
    this.#forecast.clear();
    this.#count(countedAs(work), delta);
  }

  /** Has the statuses that are followed brought up to date when the write or batch ends. */
  invalidate(): void {
    if (this.#followed > 0 && !isReviewing) change(this.#revision, this.#revision.value + 1);
  }

  /** Shows the counts. A review never does, so that a run replaced by another makes no flicker. */
  publish(): void {
    this.#forecast.expire();
    if (this.#changed.size === 0) return;
    for (const signal of this.#changed) signal.update();
    this.#changed.clear();
  }

  #addType(name: string): TypeCounts {
    const signal = new StatusSignal(() => measure(counts), () => this.ofType(name), (delta) => {
      this.#followed += delta;
      if (delta < 0) this.keepIfNeeded(name);
    });
    const counts: TypeCounts = { pending: 0, inflight: 0, failed: new Set(), signal };
    this.#forecast.clear();
    this.#types.set(name, counts);
    for (const counted of this.#reconciler.works.values().map(countedAs)) {
      if (counted.names.includes(name)) add(counts, counted, 1);
    }
    signal.update();
    return counts;
  }

  #read(signal: StatusSignal): RequirementStatus {
    if (isReviewing) return signal.read();
    this.#forecast.update();
    // What is followed must not change under a computation.
    if (!signal.isFollowed) signal.update();
    else if (!computing) batch(() => signal.update());
    return signal.read();
  }

  #count(counted: Counted, delta: 1 | -1): void {
    if (!counted.phase) return;
    const signal = this.#ids.size > 0 && this.#ids.get(counted.id);
    if (signal) this.#changed.add(signal);
    for (const name of counted.names) {
      const counts = this.#types.get(name);
      if (!counts) continue;
      add(counts, counted, delta);
      this.#changed.add(counts.signal);
    }
  }
}

function countedAs(work: Work): Counted {
  const names = namesOf(work.requirement, work.owner.scope);
  return { id: work.id, names, work, phase: phaseOf(work) };
}

function add(counts: TypeCounts, { phase, work }: Counted, delta: 1 | -1): void {
  if (!phase) return;
  if (phase !== "failed") {
    counts[phase] += delta;
  } else if (delta > 0) {
    counts.failed.add(work!);
    counts.lastFailed = work;
  } else {
    counts.failed.delete(work!);
  }
}

function measure(counts: TypeCounts): RequirementStatus {
  const { pending, inflight, failed } = counts;
  if (!failed.has(counts.lastFailed!)) counts.lastFailed = [...failed].pop();
  return statusOf(pending, inflight, failed.size, counts.lastFailed?.error);
}

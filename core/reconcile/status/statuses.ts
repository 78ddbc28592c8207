import type { Reconciler } from "../reconciler.ts";
import type { RequirementStatus } from "../../contract/mod.ts";
import { batch, change, ChurnMap, computing, listen, source } from "../../graph/mod.ts";
import { reviewing } from "../changes/review.ts";
import type { Work } from "../wanting/work.ts";
import { Forecast } from "./forecast.ts";
import { StatusSignal } from "./gauge.ts";
import { namesOf, type Phase, phaseOf, statusIn, statusOf } from "./phase.ts";

/** The counts of one type's requirements. */
class Tally {
  readonly #failures = new Set<Work>();
  #pending = 0;
  #inflight = 0;
  #latest: Work | undefined;

  count(phase: Phase, work: Work | undefined, delta: 1 | -1): void {
    if (phase === "pending") this.#pending += delta;
    else if (phase === "inflight") this.#inflight += delta;
    else if (phase && delta < 0) this.#failures.delete(work!);
    else if (phase) this.#failures.add(this.#latest = work!);
  }

  measure(): RequirementStatus {
    const failures = this.#failures;
    if (!failures.has(this.#latest!)) this.#latest = [...failures].pop();
    return statusOf(this.#pending, this.#inflight, failures.size, this.#latest?.error);
  }
}

/** The statuses of the types that someone has asked about, and of the requirements that they follow. */
export class Statuses {
  readonly #host: Reconciler;
  readonly #types = new Map<string, [Tally, StatusSignal]>();
  readonly #ids = new ChurnMap<string, StatusSignal>();
  readonly #changed = new Set<StatusSignal>();
  readonly #forecast: Forecast;
  readonly #bell = source("status", 0);
  /** How many gauges have a follower. */
  #followed = 0;

  constructor(host: Reconciler) {
    this.#host = host;
    this.#forecast = new Forecast(host, ({ id, names, phase, work }, delta) => {
      this.#count(id, names, phase, work, delta);
    });
    // Before other listeners, so that none of them sees the facts ahead of the statuses.
    const report = (error: unknown) =>
      host.runtime.errors.reportThrown("listener", "status", error);
    listen(this.#bell, () => (this.#forecast.update(), this.publish()), report, true);
  }

  /** A tracked read of the status of `"TYPE"`, or of `"ns.TYPE"` in one module. */
  ofType(name: string): RequirementStatus {
    let known = this.#types.get(name);
    if (!known) {
      const tally = new Tally();
      const gauge = new StatusSignal(() => tally.measure(), () => this.ofType(name), (delta) => {
        this.#followed += delta;
      });
      this.#forecast.clear();
      this.#types.set(name, known = [tally, gauge]);
      for (const work of this.#host.works.values()) {
        const isOfType = namesOf(work.requirement, work.owner.scope).includes(name);
        if (isOfType) tally.count(phaseOf(work), work, 1);
      }
      gauge.update();
    }
    return this.#read(known[1]);
  }

  /** A tracked read of the status of one requirement. It leaves nothing once nobody follows it. */
  ofId(id: string): RequirementStatus {
    const known = this.#ids.get(id);
    if (known) return this.#read(known);
    const measure = () => {
      const work = this.#host.works.get(id);
      const prospect = this.#forecast.prospects.get(id);
      return statusIn(prospect ? prospect.phase : phaseOf(work), work);
    };
    const gauge = new StatusSignal(measure, () => this.ofId(id), (delta) => {
      this.#followed += delta;
      if (delta > 0) this.#ids.add(id, gauge);
      else this.#ids.delete(id);
    });
    gauge.update();
    return this.#read(gauge);
  }

  /** Adds a requirement to the counts in its present state, or takes it out. */
  count(work: Work, delta: 1 | -1): void {
    this.#forecast.clear();
    this.#count(work.id, namesOf(work.requirement, work.owner.scope), phaseOf(work), work, delta);
  }

  /** Has the statuses that are followed brought up to date when the write or batch ends. */
  noteStale(): void {
    if (this.#followed > 0 && !reviewing) change(this.#bell, this.#bell.value + 1);
  }

  /** Shows the counts. Never in a review, so that a run replaced by another makes no flicker. */
  publish(): void {
    this.#forecast.expire();
    if (this.#changed.size === 0) return;
    for (const gauge of this.#changed) gauge.update();
    this.#changed.clear();
  }

  #read(gauge: StatusSignal): RequirementStatus {
    if (reviewing) return gauge.read();
    this.#forecast.update();
    // Nothing may change under a computation.
    if (!gauge.isFollowed) gauge.update();
    else if (!computing) batch(() => gauge.update());
    return gauge.read();
  }

  #count(id: string, names: string[], phase: Phase, work: Work | undefined, delta: 1 | -1): void {
    if (!phase) return;
    const gauge = this.#ids.size > 0 && this.#ids.get(id);
    if (gauge) this.#changed.add(gauge);
    for (const name of names) {
      const known = this.#types.get(name);
      known?.[0].count(phase, work, delta);
      if (known) this.#changed.add(known[1]);
    }
  }
}

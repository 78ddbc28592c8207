import type { Reconciler } from "../reconciler.ts";
import { type Fact, LOOP_LIMIT } from "../../graph/mod.ts";
import { Allowance, fastLoopError, Sightings } from "../../scheduler/mod.ts";
import type { Work } from "../wanting/work.ts";

/** What is remembered of an identity that has failed, repeated, or started itself. */
interface Record {
  readonly allowance: Allowance;
  inputs: Fact[];
  /** Whether its last run failed. */
  hasFailed: boolean;
  /** How often its own runs have started it on other inputs, and since when. */
  laps: number;
  lapsSince: number;
}

/** So many identities are remembered, beside twice as many as are alive. */
const MAX_RECORDS = 1000;
const LAPS_MS = 10_000;

/** L1, L2: slows the loops that really wait in each round, which no cascade can see. */
export class Pacer {
  readonly #host: Reconciler;
  #records: Map<string, Record> | undefined;
  /** The starts since there was news. */
  #sightings: Sightings | undefined;

  constructor(host: Reconciler) {
    this.#host = host;
  }

  /** There has been news from outside, so no start on the same inputs as before is a repeat. */
  hearNews(): void {
    this.#sightings = undefined;
  }

  /** Gives every identity a fresh start. */
  forget(): void {
    this.#records = this.#sightings = undefined;
  }

  failed({ id, resolver }: Work): void {
    if (!resolver!.spec.rateLimit) this.#recordOf(id).hasFailed = true;
  }

  /** Counts a start and gives `true`, or sets the requirement aside until it may start. */
  admits(work: Work): boolean {
    const { id, cause, owner, resolver } = work;
    const known = this.#records?.get(id);
    if (cause === "news" && !known?.hasFailed || resolver!.spec.rateLimit) return true;
    const { clock, works } = this.#host;
    const now = clock.now();
    const repeats = cause === "asked"
      ? 0
      : known?.hasFailed
      ? 1
      : (this.#sightings ??= new Sightings()).count(id, owner.inputs, works.size);
    if (repeats > 0) {
      const record = known ?? this.#recordOf(id);
      record.inputs = owner.inputs;
      // The one before was a repeat too, as only now turns out.
      if (repeats === 2) record.allowance.take(now);
      const wait = record.allowance.take(now);
      if (wait > 0) return this.#hold(work, record, wait), false;
    } else if (cause === "own") {
      this.#countLap(work, now);
    }
    if (known) known.hasFailed = false;
    return true;
  }

  #hold(work: Work, { allowance }: Record, wait: number): void {
    const { clock, runtime } = this.#host;
    work.waitIn("paced", wait);
    if (!allowance.isNews()) return;
    const suspects = [...this.#records!].map(([name, { inputs, allowance }]) => {
      const count = allowance.spent(clock.now());
      // One loop is one error, though each of its members will be held back in turn.
      if (count > LOOP_LIMIT / 2) allowance.isNews();
      return { name, inputs, count };
    });
    runtime.errors.reportThrown(
      "constraint",
      work.owner.label,
      fastLoopError("requirements", suspects),
    );
  }

  #countLap({ id, resolver }: Work, now: number): void {
    const record = this.#recordOf(id);
    if (now - record.lapsSince > LAPS_MS) record.lapsSince = now, record.laps = 0;
    if (++record.laps < LOOP_LIMIT) return;
    resolver!.warn(
      "laps",
      `has started ${id} again ${LOOP_LIMIT} times within 10 seconds. If that is a long job, put ` +
        'its cursor in the payload, or set "rateLimit".',
    );
  }

  #recordOf(id: string): Record {
    const records = this.#records ??= new Map<string, Record>();
    let record = records.get(id);
    if (record) return record;
    if (records.size > MAX_RECORDS + 2 * this.#host.works.size) records.clear();
    const allowance = new Allowance();
    records.set(
      id,
      record = { allowance, inputs: [], hasFailed: false, laps: 0, lapsSince: -Infinity },
    );
    return record;
  }
}

import { errorFor } from "./failure.ts";
import type { Plan } from "./plan.ts";
import { Progress } from "./progress.ts";
import { seeded } from "./random.ts";
import { ScheduleRun } from "./schedule_run.ts";
import { allOfLength, atRandom, closestTo, exactly, notDeterministic } from "./schedules.ts";
import { SearchStats } from "./search_stats.ts";
import { shrink } from "./shrink.ts";
import { type Chooser, type Step, wordsOf } from "./step.ts";
import { linesOf, type Trace } from "./trace.ts";
import { TraceRecorder } from "./trace_recorder.ts";
import type { ExploreReport } from "./types.ts";
import { isSameViolation, type Violation } from "./violation.ts";

/** One call of `explore`. */
export class Search {
  readonly #plan: Plan;
  readonly #stats = new SearchStats();
  readonly #progress: Progress;
  #schedules = 0;
  /** Every schedule of up to this many steps has passed. */
  #covered = -1;

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#progress = new Progress(plan.onProgress);
  }

  async run(): Promise<ExploreReport> {
    const { replay, system } = this.#plan;
    try {
      if (replay !== undefined) await this.#replay(replay);
      else if (!await this.#inOrder()) await this.#atRandom();
    } finally {
      this.#progress.end();
    }
    this.#stats.print(!system.errorBoundary?.onError);
    return this.#report();
  }

  readonly #report = (): ExploreReport => ({
    schedules: this.#schedules,
    depth: Math.max(this.#covered, 0),
    isExhaustive: this.#covered === this.#plan.depth,
    uncovered: this.#stats.uncovered,
  });

  readonly #mustStop = (): boolean =>
    !!this.#plan.signal?.aborted || this.#progress.elapsedMs >= this.#plan.timeoutMs;

  async #replay(replay: string): Promise<void> {
    const [{ violation, steps }, trace] = await this.#runTraced(exactly(wordsOf(replay)));
    this.#schedules++;
    if (violation) throw errorFor(violation, steps, trace, "This is a replay.");
  }

  /** Tries the schedules shortest first, and says whether it got through them all. */
  async #inOrder(): Promise<boolean> {
    const { depth, maxSchedules } = this.#plan;
    while (this.#covered < depth) {
      const length = this.#covered + 1;
      const before = this.#schedules;
      for (const choose of allOfLength(length)) {
        if (this.#schedules >= maxSchedules || this.#mustStop()) return false;
        const { violation, steps } = await this.#try(choose);
        // A schedule that ended early was already counted among the shorter ones.
        if (violation || steps.length === length) await this.#count(steps, violation);
        if (violation) await this.#fail(violation, steps, "No shorter schedule fails.");
      }
      // If no schedule has this length, no longer one exists either.
      this.#covered = this.#schedules > before ? length : depth;
    }
    return true;
  }

  async #atRandom(): Promise<void> {
    const { depth, maxSchedules, seed } = this.#plan;
    const random = seeded(seed);
    for (let left = maxSchedules; left > 0 && !this.#mustStop(); left--) {
      const { violation, steps } = await this.#try(atRandom(random, this.#covered + 1, depth));
      await this.#count(steps, violation);
      if (!violation) continue;
      const shrunk = await shrink(steps, async (candidate) => {
        const run = await this.#try(closestTo(candidate));
        return isSameViolation(violation, run.violation) ? run.steps : undefined;
      }, this.#mustStop);
      const cut = shrunk.length < steps.length ? `, and cut down from ${steps.length} steps` : "";
      await this.#fail(violation, shrunk, `It was found at random with seed ${seed}${cut}.`);
    }
  }

  #try(choose: Chooser): Promise<ScheduleRun> {
    this.#progress.update(this.#report);
    return new ScheduleRun(this.#plan, this.#stats).run(choose);
  }

  /** Counts a schedule, and checks a sample for determinism. Checking all would be too slow. */
  async #count(steps: Step[], violation: Violation | undefined): Promise<void> {
    this.#schedules++;
    const isPowerOfTwo = Number.isInteger(Math.log2(this.#schedules));
    const isSample = this.#schedules <= 16 || isPowerOfTwo;
    if (isSample && !violation) await this.#repeat(steps, undefined);
  }

  async #fail(violation: Violation, steps: Step[], origin: string): Promise<never> {
    const [run, trace] = await this.#repeat(steps, violation);
    const count = this.#schedules.toLocaleString("en");
    throw errorFor(run.violation!, steps, trace, `This is schedule ${count}. ${origin}`);
  }

  /** Traces a schedule twice. Throws unless the traces are equal and both end in `violation`. */
  async #repeat(steps: Step[], violation: Violation | undefined): Promise<[ScheduleRun, Trace]> {
    const [run, trace] = await this.#runTraced(closestTo(steps));
    const [again, secondTrace] = await this.#runTraced(closestTo(steps));
    const [first, second] = [trace, secondTrace].map((each) => each.records.flatMap(linesOf));
    for (let i = 0; i < first.length || i < second.length; i++) {
      if (first[i] === second[i]) continue;
      throw notDeterministic(steps, first[i] ?? "nothing more", second[i] ?? "nothing more");
    }
    for (const { violation: other } of [run, again]) {
      if (violation ? isSameViolation(violation, other) : !other) continue;
      throw notDeterministic(steps, endingOf(violation), endingOf(other));
    }
    return [run, trace];
  }

  async #runTraced(choose: Chooser): Promise<[ScheduleRun, Trace]> {
    const recorder = new TraceRecorder();
    return [await new ScheduleRun(this.#plan, this.#stats, recorder).run(choose), recorder.trace];
  }
}

function endingOf(violation: Violation | undefined): string {
  if (!violation) return "no failure";
  return violation.rule ? `the rule "${violation.rule}" broken` : "an error";
}

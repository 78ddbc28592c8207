import { type Breach, isSameBreach } from "./breach.ts";
import { errorFor } from "./failure.ts";
import { Narrator } from "./narrator.ts";
import type { Plan } from "./plan.ts";
import { Progress } from "./progress.ts";
import { seeded } from "./random.ts";
import { allOfLength, atRandom, exactly, nearly, notDeterministic } from "./schedules.ts";
import { shrink } from "./shrink.ts";
import { type Chooser, type Step, wordsOf } from "./step.ts";
import { linesOf, type Story } from "./story.ts";
import { Tally } from "./tally.ts";
import { Trial } from "./trial.ts";
import type { ExploreReport } from "./types.ts";

/** One call of `explore`. */
export class Search {
  readonly #plan: Plan;
  readonly #tally = new Tally();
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
    this.#tally.print(!system.errorBoundary?.onError);
    return this.#report();
  }

  readonly #report = (): ExploreReport => ({
    schedules: this.#schedules,
    depth: Math.max(this.#covered, 0),
    isExhaustive: this.#covered === this.#plan.depth,
    uncovered: this.#tally.uncovered,
  });

  readonly #mustStop = (): boolean =>
    !!this.#plan.signal?.aborted || this.#progress.elapsedMs >= this.#plan.timeoutMs;

  async #replay(replay: string): Promise<void> {
    const [{ breach, steps }, story] = await this.#narrate(exactly(wordsOf(replay)));
    this.#schedules++;
    if (breach) throw errorFor(breach, steps, story, "This is a replay.");
  }

  /** Tries the schedules shortest first, and says whether it got through them all. */
  async #inOrder(): Promise<boolean> {
    const { depth, maxSchedules } = this.#plan;
    while (this.#covered < depth) {
      const length = this.#covered + 1;
      const before = this.#schedules;
      for (const choose of allOfLength(length)) {
        if (this.#schedules >= maxSchedules || this.#mustStop()) return false;
        const { breach, steps } = await this.#try(choose);
        // One that ended short was counted at its own length.
        if (breach || steps.length === length) await this.#count(steps, breach);
        if (breach) await this.#fail(breach, steps, "No shorter schedule fails.");
      }
      // With none of this length, there is none that is longer.
      this.#covered = this.#schedules > before ? length : depth;
    }
    return true;
  }

  async #atRandom(): Promise<void> {
    const { depth, maxSchedules, seed } = this.#plan;
    const random = seeded(seed);
    for (let left = maxSchedules; left > 0 && !this.#mustStop(); left--) {
      const { breach, steps } = await this.#try(atRandom(random, this.#covered + 1, depth));
      await this.#count(steps, breach);
      if (!breach) continue;
      const shrunk = await shrink(steps, async (candidate) => {
        const trial = await this.#try(nearly(candidate));
        return isSameBreach(breach, trial.breach) ? trial.steps : undefined;
      }, this.#mustStop);
      const cut = shrunk.length < steps.length ? `, and cut down from ${steps.length} steps` : "";
      await this.#fail(breach, shrunk, `It was found at random with seed ${seed}${cut}.`);
    }
  }

  #try(choose: Chooser): Promise<Trial> {
    this.#progress.update(this.#report);
    return new Trial(this.#plan, this.#tally).run(choose);
  }

  /** Comparing all that two runs did is slow, so it is done for ever fewer of the schedules. */
  async #count(steps: Step[], breach: Breach | undefined): Promise<void> {
    const count = ++this.#schedules;
    const isSample = count <= 16 || (count & count - 1) === 0;
    if (isSample && !breach) await this.#repeat(steps, undefined);
  }

  async #fail(breach: Breach, steps: Step[], origin: string): Promise<never> {
    const [trial, story] = await this.#repeat(steps, breach);
    const count = this.#schedules.toLocaleString("en");
    throw errorFor(trial.breach!, steps, story, `This is schedule ${count}. ${origin}`);
  }

  /** Tells the story of a schedule twice, and throws unless it is the same, and ends as it did. */
  async #repeat(steps: Step[], breach: Breach | undefined): Promise<[Trial, Story]> {
    const [trial, story] = await this.#narrate(nearly(steps));
    const [again, retold] = await this.#narrate(nearly(steps));
    const [first, second] = [story, retold].map((told) => told.scenes.flatMap(linesOf));
    for (let i = 0; i < first.length || i < second.length; i++) {
      if (first[i] === second[i]) continue;
      throw notDeterministic(steps, first[i] ?? "nothing more", second[i] ?? "nothing more");
    }
    for (const { breach: other } of [trial, again]) {
      if (breach ? isSameBreach(breach, other) : !other) continue;
      throw notDeterministic(steps, endingOf(breach), endingOf(other));
    }
    return [trial, story];
  }

  async #narrate(choose: Chooser): Promise<[Trial, Story]> {
    const narrator = new Narrator();
    return [await new Trial(this.#plan, this.#tally, narrator).run(choose), narrator.story];
  }
}

function endingOf(breach: Breach | undefined): string {
  return !breach ? "no failure" : breach.rule ? `the rule "${breach.rule}" broken` : "an error";
}

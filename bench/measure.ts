/** Every subject runs this long before it is timed, so that the compiler's work is not counted. */
const WARM_UP_MS = 500;

/** One library's way to do a group's work, and a reading that shows how much of it was done. */
export interface Subject {
  /** Does the work once. `n` counts from 1. */
  step(n: number): unknown;
  /** Whether the work of step `n` has had its effect. */
  done(n: number): boolean;
}

/**
 * Adds a group of benchmarks, the first being the baseline. Each sample is `times` steps, so that
 * the cost of the timer does not count, and is checked, so that no work can be skipped.
 */
export function compare(
  group: string,
  { times, async = false }: { times: number; async?: boolean },
  subjects: Record<string, () => Subject>,
): void {
  Object.entries(subjects).forEach(([name, create], index) => {
    let subject: Subject | undefined;
    let n = 0;
    const verify = () => {
      if (!subject!.done(n)) throw new Error(`${name} did not do the work of "${group}"`);
    };
    const syncSample = () => {
      const { step } = subject!;
      for (let i = 0; i < times; i++) step(++n);
      verify();
    };
    const asyncSample = async () => {
      const { step } = subject!;
      for (let i = 0; i < times; i++) await step(++n);
      verify();
    };
    // Deno leaves the first calls out of its figures.
    const warmUp = async () => {
      subject = create();
      for (const end = performance.now() + WARM_UP_MS; performance.now() < end;) await sample();
    };
    const sample = async ? asyncSample : syncSample;
    const options = { group: `${group} (x${times})`, baseline: index === 0 };
    Deno.bench(name, options, async () => await (subject ? sample() : warmUp()));
  });
}

/** The middle one of an odd number of readings. */
export function median(readings: number[]): number {
  return readings.toSorted((a, b) => a - b)[readings.length >> 1];
}

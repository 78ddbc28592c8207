import "./production.ts";
import { CACHES, fill, KEYS, type QueryCache } from "./queries.ts";

/** Every subject runs this long before it is timed, so that the compiler's work is not counted. */
const WARM_UP_MS = 2000;

/** Does the work once for the `n`th time. It may give what undoes it, which is not timed. */
type Step = (cache: QueryCache, n: number, answered: () => void) => (() => void) | void;

/** Adds a group in which each sample is `times` steps, one after another, each until its answer. */
function compare(group: string, times: number, step: Step): void {
  for (const [name, create] of Object.entries(CACHES)) {
    let cache: QueryCache | undefined;
    let answered = () => {};
    let n = 0;
    const options = { group: `${group} (x${times})`, baseline: name === "Setpoint" };
    const sample = async (timer: { start(): void; end(): void }) => {
      const undos: ReturnType<Step>[] = [];
      timer.start();
      for (let i = 0; i < times; i++) {
        await new Promise<void>((resolve) => undos.push(step(cache!, ++n, answered = resolve)));
      }
      timer.end();
      if (cache!.loads !== KEYS + n) throw new Error(`${name} did not do the work of "${group}"`);
      for (const undo of undos) undo?.();
      // Both drop what nobody follows after a timer, and so keep their size.
      await new Promise((resolve) => setTimeout(resolve, 5));
    };
    // Deno leaves the first calls out of its figures.
    const warmUp = async () => {
      await fill(cache = create(0), () => answered());
      for (const end = performance.now() + WARM_UP_MS; performance.now() < end;) {
        await sample({ start() {}, end() {} });
      }
    };
    Deno.bench(name, options, async (timer) => await (cache ? sample(timer) : warmUp()));
  }
}

compare(
  "beside 10,000 followed keys, follow a new one until its answer has come",
  200,
  (cache, n, answered) => cache.follow(KEYS + n, answered),
);

compare(
  "among 10,000 followed keys, invalidate one until it has loaded again",
  10,
  (cache, n) => cache.invalidate(n * 7919 % KEYS),
);

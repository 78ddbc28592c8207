import "./production.ts";
import { CACHES, fill, KEYS, type QueryCache } from "./queries.ts";

/** Does the work once for the `n`th time. It may give what undoes it, which is not timed. */
type Step = (cache: QueryCache, n: number, answered: () => void) => (() => void) | void;

/** Adds a group in which each sample is `times` steps, one after another, each until its answer. */
function compare(group: string, times: number, step: Step): void {
  for (const [name, create] of Object.entries(CACHES)) {
    let cache: QueryCache | undefined;
    let answered = () => {};
    let n = 0;
    const options = { group: `${group} (x${times})`, baseline: name === "Setpoint" };
    Deno.bench(name, options, async (timer) => {
      if (!cache) await fill(cache = create(0), () => answered());
      const undos: ReturnType<Step>[] = [];
      timer.start();
      for (let i = 0; i < times; i++) {
        await new Promise<void>((resolve) => undos.push(step(cache!, ++n, answered = resolve)));
      }
      timer.end();
      if (cache.loads !== KEYS + n) throw new Error(`${name} did not do the work of "${group}"`);
      for (const undo of undos) undo?.();
      // Both drop what nobody follows after a timer, and so keep their size.
      await new Promise((resolve) => setTimeout(resolve, 5));
    });
  }
}

compare(
  "beside 10,000 followed keys, follow a new one until its answer has come",
  500,
  (cache, n, answered) => cache.follow(KEYS + n, answered),
);

compare(
  "among 10,000 followed keys, invalidate one until it has loaded again",
  10,
  (cache, n) => cache.invalidate(n * 7919 % KEYS),
);

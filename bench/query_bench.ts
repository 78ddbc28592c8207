import "./production.ts";
import { compare, type Subject } from "./measure.ts";
import { CACHES, fill, KEYS, type QueryCache } from "./queries.ts";

/** A subject for each cache. Its first step, which is part of the warm-up, fills the cache. */
function subjects(stepOf: (cache: QueryCache, answer: () => Promise<void>) => Subject["step"]) {
  return Object.fromEntries(
    Object.entries(CACHES).map(([name, create]) => [name, (): Subject => {
      const cache = create(0);
      let wake = () => {};
      let filling: Promise<void> | undefined = fill(cache, () => wake());
      const step = stepOf(cache, () => new Promise((resolve) => wake = resolve));
      return {
        step: (n) => filling ? filling.then(() => (filling = undefined, step(n))) : step(n),
        done: (n) => cache.loads === KEYS + n,
      };
    }]),
  );
}

compare(
  "beside 10,000 followed keys, follow a new one until its answer has come",
  { times: 100, async: true },
  subjects((cache) => async (n) => {
    let stop: () => void;
    await new Promise((resolve) => stop = cache.follow(KEYS + n, resolve));
    stop!();
    // A timer lets both drop the entries that were left, so that the caches keep their size.
    if (n % 1000 === 0) await new Promise((resolve) => setTimeout(resolve));
  }),
);

compare(
  "among 10,000 followed keys, invalidate one until it has loaded again",
  { times: 10, async: true },
  subjects((cache, answer) => (n) => {
    const answered = answer();
    cache.invalidate(n * 7919 % KEYS);
    return answered;
  }),
);

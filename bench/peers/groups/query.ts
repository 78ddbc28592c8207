// One key beside 10,000 that have a subscriber each.
import { CACHES, fill, KEYS, type QueryCache } from "../../queries.ts";
import type { Group, PeerSubject } from "../group.ts";

/** Does the work for the `n`th time. It may give the function that undoes it. */
type Step = (cache: QueryCache, n: number, onData: () => void) => (() => void) | void;

/** A group in which each step lasts until its response has reached the subscriber. */
function groupOf(times: number, step: Step): Group {
  const subjectOf = (name: string) => async (): Promise<PeerSubject> => {
    const cache = CACHES[name](0);
    const undos: ReturnType<Step>[] = [];
    let onData = () => {};
    await fill(cache, () => onData());
    return {
      step: (n) =>
        new Promise<void>((resolve) => {
          onData = resolve;
          undos.push(step(cache, n, resolve));
        }),
      done: (n) => cache.loads === KEYS + n,
      cleanUp() {
        for (const undo of undos.splice(0)) undo?.();
        // Both drop an entry with no subscriber after a timer, and so keep their size.
        return new Promise((resolve) => setTimeout(resolve, 5));
      },
    };
  };
  const subjects = Object.fromEntries(Object.keys(CACHES).map((name) => [name, subjectOf(name)]));
  return { times, isAsync: true, subjects };
}

export const newKey: Group = groupOf(200, (cache, n, onData) => cache.follow(KEYS + n, onData));

export const invalidate: Group = groupOf(10, (cache, n) => cache.invalidate(n * 7919 % KEYS));

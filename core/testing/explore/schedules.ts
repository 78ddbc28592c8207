/**
 * The orders in which schedules are tried. A waiting resolver has state that no snapshot holds, so
 * none is ever resumed or skipped as seen before: each is run from the start. Only the way to the
 * present one is remembered.
 *
 * @module
 */
import { SetpointError } from "../../error.ts";
import { invalidTest } from "./plan.ts";
import { type Chooser, isAlike, isSame, replayOf, type Step, wordOf } from "./step.ts";

/** The error for a module that did two things on one schedule. */
export function notDeterministic(
  steps: readonly Step[],
  once: string,
  then: string,
): SetpointError {
  const where = steps.length > 0 ? `After the steps "${replayOf(steps)}"` : "At the start";
  return new SetpointError(
    "NOT_DETERMINISTIC",
    `The module is not deterministic. ${where}, one run had\n\n  ${once}\n\n` +
      `and another had\n\n  ${then}\n\n` +
      "Look for Math.random(), and for state outside the facts that outlives a schedule:\n" +
      '"services" has to make a new world each time.',
  );
}

/**
 * Every schedule of `length` steps, counted through as an odometer does. Each has to be run before
 * the next is asked for. One that comes to where no step is on offer ends short.
 */
export function* allOfLength(length: number): Generator<Chooser> {
  const path: { offered: readonly Step[]; picked: number }[] = [];
  const choose: Chooser = (offered, index) => {
    if (index === length) return;
    const fork = path[index] ??= { offered, picked: 0 };
    const known = fork.offered;
    if (known.length !== offered.length || !known.every((step, i) => isSame(step, offered[i]))) {
      const steps = path.slice(0, index).map(({ offered, picked }) => offered[picked]);
      throw notDeterministic(steps, describeOffer(known), describeOffer(offered));
    }
    return offered[fork.picked];
  };
  do {
    yield choose;
    while (path.length > 0 && ++path.at(-1)!.picked >= path.at(-1)!.offered.length) path.pop();
  } while (path.length > 0);
}

/** A schedule of `shortest` to `longest` steps, by chance. */
export function atRandom(random: () => number, shortest: number, longest: number): Chooser {
  const below = (limit: number) => Math.floor(random() * limit);
  const length = shortest + below(longest - shortest + 1);
  return (offered, index) => index < length ? offered[below(offered.length)] : undefined;
}

/** These steps as nearly as they can be taken, leaving out those that cannot. */
export function nearly(steps: readonly Step[]): Chooser {
  let at = 0;
  return (offered) => {
    while (at < steps.length) {
      const wanted = steps[at++];
      // With an earlier call left out, the later ones have lower numbers.
      const alike = offered.filter((step) => isAlike(step, wanted));
      const step = alike.findLast(({ nth }) => nth <= wanted.nth) ?? alike[0];
      if (step) return step;
    }
  };
}

/** The steps of a `replay`, and no others. */
export function exactly(words: readonly string[]): Chooser {
  return (offered, index) => {
    if (index === words.length) return;
    const step = offered.find((step) => wordOf(step) === words[index]);
    if (step) return step;
    throw invalidTest(
      `The replay no longer fits: its step ${index + 1} is "${words[index]}", but there are ` +
        `${describeOffer(offered)}. If the module, the actions or the faults have changed, ` +
        'take "replay" out and search again.',
    );
  };
}

function describeOffer(offered: readonly Step[]): string {
  return offered.length > 0 ? `these steps to take: ${offered.map(wordOf).join(", ")}` : "no steps";
}

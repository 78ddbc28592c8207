/**
 * The orders in which schedules are tried. Every schedule runs from the start, and none is skipped
 * for reaching known facts, because a waiting resolver has state that no snapshot holds. Only the
 * choices that led to the current schedule are kept in memory.
 *
 * @module
 */
import { SetpointError } from "../../error.ts";
import { invalidTest } from "./plan.ts";
import { type Chooser, isAlike, isSame, replayOf, type Step, wordOf } from "./step.ts";

/** The error for a module that behaved differently in two runs of one schedule. */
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
      '"services" has to return new fakes each time.',
  );
}

/**
 * Every schedule of `length` steps, depth first. Run each one before asking for the next, since
 * running it discovers the choices. A schedule ends early if no step is available.
 */
export function* allOfLength(length: number): Generator<Chooser> {
  const path: { available: readonly Step[]; picked: number }[] = [];
  const choose: Chooser = (available, index) => {
    if (index === length) return;
    path[index] ??= { available, picked: 0 };
    const fork = path[index];
    const known = fork.available;
    if (
      known.length !== available.length || !known.every((step, i) => isSame(step, available[i]))
    ) {
      const steps = path.slice(0, index).map(({ available, picked }) => available[picked]);
      throw notDeterministic(steps, describeAvailable(known), describeAvailable(available));
    }
    return available[fork.picked];
  };
  do {
    yield choose;
    // Move on to the next choice at the last fork that still has one.
    while (path.length > 0) {
      const fork = path.at(-1)!;
      fork.picked++;
      if (fork.picked < fork.available.length) break;
      path.pop();
    }
  } while (path.length > 0);
}

/** A random schedule of `shortest` to `longest` steps. */
export function atRandom(random: () => number, shortest: number, longest: number): Chooser {
  const below = (limit: number) => Math.floor(random() * limit);
  const length = shortest + below(longest - shortest + 1);
  return (available, index) => index < length ? available[below(available.length)] : undefined;
}

/** Takes the closest available match for each of `steps`, and skips those that have none. */
export function closestTo(steps: readonly Step[]): Chooser {
  let at = 0;
  return (available) => {
    while (at < steps.length) {
      const wanted = steps[at++];
      // With an earlier call left out, the later ones have lower numbers.
      const alike = available.filter((step) => isAlike(step, wanted));
      const step = alike.findLast(({ nth }) => nth <= wanted.nth) ?? alike[0];
      if (step) return step;
    }
  };
}

/** The steps of a `replay`, and no others. */
export function exactly(words: readonly string[]): Chooser {
  return (available, index) => {
    if (index === words.length) return;
    const step = available.find((step) => wordOf(step) === words[index]);
    if (step) return step;
    throw invalidTest(
      `The replay no longer fits: its step ${index + 1} is "${words[index]}", but there are ` +
        `${describeAvailable(available)}. If the module, the actions or the faults have changed, ` +
        'take "replay" out and search again.',
    );
  };
}

function describeAvailable(available: readonly Step[]): string {
  return available.length > 0
    ? `these steps to take: ${available.map(wordOf).join(", ")}`
    : "no steps";
}

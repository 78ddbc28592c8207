import type { Step } from "./step.ts";

/**
 * Takes steps out of a failing schedule for as long as it still fails. `attempt` gives the steps
 * that a candidate really took, if it failed in the same way.
 */
export async function shrink(
  steps: Step[],
  attempt: (candidate: Step[]) => Promise<Step[] | undefined>,
  mustStop: () => boolean,
): Promise<Step[]> {
  for (const candidate of shorter(steps)) {
    if (mustStop()) break;
    const failing = await attempt(candidate);
    if (failing) return shrink(failing, attempt, mustStop);
  }
  return steps;
}

/** Shorter variants of a schedule. Those that remove the most steps come first. */
function* shorter(steps: Step[]): Generator<Step[]> {
  const { length } = steps;
  const without = (isCut: (index: number) => boolean) => steps.filter((_, i) => !isCut(i));
  for (let size = length; size > 0; size = Math.min(size - 1, Math.ceil(size * 0.7))) {
    for (let from = length - size; from >= 0; from -= Math.ceil(size / 4)) {
      yield without((i) => i >= from && i < from + size);
    }
  }
  // Some steps can only be removed in pairs, such as turning a switch on and off again.
  for (let a = 0; a < length; a++) {
    for (let b = a + 2; b < length; b++) yield without((i) => i === a || i === b);
  }
  // Two actions may do the work of one other. So remove a step, and replace an action as well.
  const actions = new Map(steps.filter(({ kind }) => kind === "action").map((s) => [s.name, s]));
  for (let cut = 0; cut < length; cut++) {
    const rest = without((i) => i === cut);
    for (const [i, step] of rest.entries()) {
      if (step.kind !== "action") continue;
      for (const other of actions.values()) if (other.name !== step.name) yield rest.with(i, other);
    }
  }
}

import type { Node } from "../graph/mod.ts";

/** How often each effect, by its node, has run in the chain of runs that led to one. */
export type Trail = Map<Node, number>;

/** The trail of the effect that is writing, which the effects that it wakes carry on. */
export let writing: Trail | undefined;

/** Whether that effect has returned already, as an async one has after an `await`. */
export let isBelated = false;

/** Runs `fn`, whose writes carry `trail`. */
export function withTrail(trail: Trail, belated: boolean, fn: () => unknown): void {
  const outer = writing;
  const wasBelated = isBelated;
  writing = trail;
  isBelated = belated;
  try {
    fn();
  } finally {
    writing = outer;
    isBelated = wasBelated;
  }
}

import type { Node } from "../graph/mod.ts";

/** The effects whose runs have led to one run: how often each has run, by its node. */
export type Chain = Map<Node, number>;

/** The chain of the effect that is writing. The effects that the write wakes carry that chain on. */
export let currentChain: Chain | undefined;

/** Whether the effect that is writing has returned already, as an async one has after an `await`. */
export let isLateWrite = false;

/** Runs `fn`, whose writes carry `chain`. */
export function withChain(chain: Chain, isLate: boolean, fn: () => unknown): void {
  const outer = currentChain;
  const wasLate = isLateWrite;
  currentChain = chain;
  isLateWrite = isLate;
  try {
    fn();
  } finally {
    currentChain = outer;
    isLateWrite = wasLate;
  }
}

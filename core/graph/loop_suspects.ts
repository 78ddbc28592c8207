/**
 * Error messages for a runaway loop of listeners, effects or requirements.
 *
 * @module
 */
import { SetpointError } from "../error.ts";
import { factsAmong } from "./fact.ts";
import { type Node, sourcesOf } from "./node.ts";

/** How many times something may trigger itself before it is stopped. */
export const LOOP_LIMIT = 100;

/** A possible member of a loop, with the facts that it reads and how often it has run. */
export interface Suspect {
  readonly name: string;
  readonly inputs: readonly { readonly key: string }[];
  readonly count: number;
}

/** Returns the names of the suspects that ran over half the limit, and the facts that they read. */
export function suspectsOf(suspects: Iterable<Suspect>): string {
  const members = [...suspects].filter(({ count }) => count > LOOP_LIMIT / 2);
  const list = (names: string[]) => [...new Set(names)].slice(0, 20).join(", ");
  const facts = list(members.flatMap(({ inputs }) => inputs.map(({ key }) => key)));
  return `${list(members.map(({ name }) => name))} (facts: ${facts || "none"})`;
}

/** The error for a loop that was stopped. */
export function loopError(kind: string, suspects: Iterable<Suspect>): Error {
  return new SetpointError(
    "RUNAWAY_LOOP",
    `Stopped a loop of ${kind} after ${LOOP_LIMIT} rounds: ${suspectsOf(suspects)}. ` +
      "Make their writes end the loop.",
  );
}

/** Describes a watcher node that has run `count` times. */
export function suspectOf(node: Node, count: number): Suspect {
  return { name: node.name, inputs: factsAmong(sourcesOf(node)), count };
}

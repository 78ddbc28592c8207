/**
 * The words for a loop of listeners, effects or requirements, which name its members and their facts.
 *
 * @module
 */
import { SetpointError } from "../error.ts";
import { factsAmong } from "./fact.ts";
import { type Node, sourcesOf } from "./node.ts";

/** How many times something may trigger itself before it is stopped. */
export const LOOP_LIMIT = 100;

/** Something that may be part of a loop, with what it follows and how often it has gone round. */
export interface Suspect {
  readonly name: string;
  readonly inputs: readonly { readonly key: string }[];
  readonly count: number;
}

/** Names a loop's members, who are those that came near the limit, and their facts. */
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

/** A watcher as a suspect. */
export function suspectOf(node: Node, count: number): Suspect {
  return { name: node.name, inputs: factsAmong(sourcesOf(node)), count };
}

import type { Constraint, Resolver, Type } from "./program.ts";

/** A resolver at work on one requirement or one batch, as the outside sees it. */
export interface Run {
  readonly type: Type;
  readonly resolver: Resolver;
  /** The constraints that it was started for. */
  readonly party: Constraint[];
  readonly jobs: Job[];
  readonly attempts: Attempt[];
  /** The index of the moment in which it began. */
  readonly from: number;
  /** The facts that it has read through its context, each with the moment of the first read. */
  readonly reads: Map<string, number>;
  requeued: boolean;
}

/** A run's work on one requirement. */
export interface Job {
  readonly name: string;
  /** Missing if it runs for `system.run`. */
  readonly constraint: Constraint | undefined;
  readonly run: Run;
  outcome?: "met" | "failed" | "cancelled";
  /** The index of the moment in which it ended, and the time. */
  to?: number;
  endedAt?: number;
}

/** One call of a resolver. */
export interface Attempt {
  readonly run: Run;
  readonly names: string[];
  readonly key: string;
  /** The index of the moment in which it began, and the time. */
  readonly from: number;
  readonly startedAt: number;
  state: "live" | "returned" | "partial" | "threw" | "timedOut" | "cancelled";
  to?: number;
  endedAt?: number;
}

export function isUndoable(run: Run): boolean {
  return run.resolver.cancel !== "never";
}

/** Whether an attempt has failed for a requirement. A partial batch fails for its first. */
export function failsFor({ state, names }: Attempt, name: string): boolean {
  return state === "partial" ? name === names[0] : state !== "returned";
}

/** Whether the run is for an item of an `each`, and that fact says whether the item is there. */
export function listsItem({ party }: Run, key: string): boolean {
  return party.some(({ item, on }) => item && key === (on === "ids" ? on : `Q${item}`));
}

/** The names of the requirements that it has not concluded. */
export function openNames(run: Run): string[] {
  return run.jobs.filter((job) => !job.outcome).map((job) => job.name);
}

export function describe(run: Run): string {
  return `${run.jobs.map((job) => job.name).join("+")} (${run.party.map(({ name }) => name)})`;
}

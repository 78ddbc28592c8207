/** What a constraint asks for: a type, and a payload beside it. */
export interface Requirement {
  /** Picks the resolver. */
  type: string;
  /** The payload. */
  [field: string]: unknown;
}

/** Some requirements: a type such as `"LOAD"` or `"ns.LOAD"`, one requirement, or its id. */
export type Target = string | Requirement;

/** A requirement that a constraint emits, as hooks and `inspect()` show it. */
export interface WantedRequirement {
  /** Its identity, such as `LOAD{"id":1}`. */
  id: string;
  /** What was asked for. */
  requirement: Requirement;
  /** The constraint that asked. */
  fromConstraint: string;
}

/** Where a wanted requirement stands. */
export type RequirementState =
  | "held"
  | "debounced"
  | "queued"
  | "running"
  | "retrying"
  | "done"
  | "failed"
  | "parked"
  | "unhandled";

/** How the requirements of one type are doing. */
export interface RequirementStatus {
  /** How many wait to start. */
  pending: number;
  /** How many are running, or waiting to retry. */
  inflight: number;
  /** How many have failed for good. */
  failed: number;
  /** Whether any is pending or in flight. */
  isLoading: boolean;
  /** Whether any has failed. */
  hasError: boolean;
  /** What the resolver of the latest failure threw. */
  lastError: Error | null;
}

/** What a system wants and is doing. */
export interface Inspection {
  /** Every requirement that is wanted. */
  unmet: (WantedRequirement & { state: RequirementState })[];
  /** Every requirement with a run in flight. */
  inflight: { id: string; resolverId: string; startedAt: number }[];
  /** Every constraint, with what its `when` last said. */
  constraints: { id: string; active: boolean; priority: number; disabled: boolean }[];
  /** Every resolver, with its load. */
  resolvers: { id: string; inflight: number; queued: number }[];
}

import type { Outcome } from "../../task/mod.ts";
import type { Fact, Node, WriteOwner, Writer } from "../../graph/mod.ts";
import type { Bag } from "../bag.ts";
import type { Scope } from "../scope.ts";

/** Where an requester's requirements stand among those that wait. The items of an `each` share one. */
export interface Rank {
  readonly priority: number;
  readonly order: number;
  /** The ids of the constraints that they wait for. */
  readonly after: readonly string[];
  /** Where `starting/` keeps those that wait. */
  line: unknown;
}

/** Something that wants requirements: a constraint, an item of an `each`, or a caller. */
export interface Emitter<W extends { slot: number }> extends WriteOwner {
  readonly isCaller: boolean;
  /** The name that hooks are told. */
  readonly id: string;
  /** The same, with the item if it is one. */
  readonly label: string;
  readonly scope: Scope;
  /** A list of just itself. */
  readonly party: readonly Emitter<W>[];
  readonly rank: Rank;
  /** Orders those that share a rank. */
  readonly place: number;
  readonly spec: { readonly debounce?: number; readonly every?: number };
  readonly node: Node | undefined;
  /** The facts that it reads, also through derivations. */
  readonly inputs: Fact[];
  /** If it is an item that has left, the facts that listed it. A run's write to them is a claim. */
  readonly listing: readonly Fact[];
  /** What it wants now. One that `require` listed twice is here twice. */
  readonly emitted: readonly W[];
  /** The requirements that run, or last ran, for it, wanted or not. */
  readonly works: Bag<W>;
  /** Whether an async `when` has yet to answer. */
  readonly isAsking: boolean;

  /** Whether its module is gone. */
  readonly isRemoved: boolean;
  /** Whether it is asking about a change by a writer who passes `test`. */
  isAskingAbout(test: (by: Writer) => boolean): boolean;
  /** Calls `fn` once the questions that it has asked so far are answered. */
  inTurn(fn: () => void): void;
  /** Counts work of its own that begins or ceases to wait or run. */
  occupy(delta: number): void;
  setEnabled(enabled: boolean): void;
  /** Only a caller has this. It wants one run, and is told how that went. */
  answer?(outcome: Outcome): void;
  onRetry?(): void;
  /** Whether a caller will be given the error. */
  readonly takesError?: boolean;
}

/** The callers of one requirement, on their way out. */
export interface Callers {
  readonly takesError: boolean;
  answer(outcome: Outcome): void;
}

/** A constraint or a caller. */
export type Speaker = Pick<Emitter<{ slot: number }>, "answer">;

export function isCaller(requester: Speaker): boolean {
  return requester.answer !== undefined;
}

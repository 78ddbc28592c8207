import {
  type Fact,
  factsAmong,
  type Node,
  sourcesOf,
  type WriteOwner,
  type Writer,
} from "../../graph/mod.ts";
import type { ConstraintSpec } from "../../module/mod.ts";
import { Bag, NOTHING } from "../containers/bag.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Work } from "../requirements/work.ts";
import type { Author } from "../rules/cancelling.ts";
import type { Scope } from "../scope.ts";
import type { Line } from "../starting/line.ts";
import type { Caller } from "./caller.ts";
import type { QueueEntry } from "./condition_queue.ts";

/** Something that wants requirements: a constraint, an item of an `each`, or a caller. */
export class Requester<Spec extends Partial<ConstraintSpec> = Partial<ConstraintSpec>>
  implements WriteOwner {
  declare readonly reconciler: Reconciler;
  declare readonly scope: Scope;
  /** The name that hooks are told. */
  declare readonly id: string;
  declare readonly spec: Spec;
  /** Where the requester's requirements wait to start. */
  declare readonly line: Line;
  /** The graph node that follows a constraint's inputs. */
  declare readonly node: Node | undefined;
  /** Present if the requester is no constraint, but wants one run and is told how that went. */
  declare caller?: Caller;
  /** A list of just this requester: the author of its runs' writes. */
  readonly writer: readonly Requester[] = [this];
  /** The requirements that run, or last ran, for this requester. A module's callers share theirs. */
  works: Bag<Work> = new Bag();
  /** What the requester wants now. A requirement that `require` listed twice is here twice. */
  required: readonly Work[] = NOTHING;
  /** How many of its requirements are waiting or running. */
  busy = 0;
  /** How many calls of an async `when` have yet to take effect, and the queue of those calls. */
  openConditions = 0;
  conditions: QueueEntry[] | undefined;

  constructor(scope: Scope, id: string, spec: Spec, line: Line) {
    this.reconciler = scope.reconciler;
    this.scope = scope;
    this.id = id;
    this.spec = spec;
    this.line = line;
  }

  /** The id, with the item for an item of an `each`. */
  get label(): string {
    return this.id;
  }

  /** The facts that the requester reads, also through derivations. */
  get inputs(): Fact[] {
    return this.node ? factsAmong(sourcesOf(this.node)) : [];
  }

  /** For an item that has left its list, the facts that listed it. A run's write to them is a claim. */
  get listing(): readonly Fact[] {
    return NOTHING;
  }

  /** Counts a requirement that begins or ceases to wait or run. */
  countBusy(delta: number): void {
    this.busy += delta;
  }

  setEnabled?(enabled: boolean): void;
}

/** Who a writer is to a requester. */
export function authorOf(by: Writer, requester: Requester): Author {
  if (!by) return "outside";
  return by.includes(requester) ? "own" : "run";
}

/** Whether a write was made `by` a run for one of these requesters. */
export function isOwnWrite(requesters: readonly Requester[], by: Writer): boolean {
  return by === requesters || requesters.some((requester) => by?.includes(requester));
}

/** Whether a requester is anything but an item that has left the list of its `each`. */
export function isListed(requester: Requester): boolean {
  return requester.listing.length === 0;
}

import type { RequirementStatus } from "../contract/requirement.ts";
import { change, type Node, read, source } from "../graph/node.ts";
import type { Table } from "./table.ts";
import type { Work } from "./work.ts";

interface Tally {
  pending: number;
  inflight: number;
  readonly failures: Set<Work>;
  latestFailure?: Work;
  readonly node: Node<RequirementStatus>;
}

/** The status of a type of which there is no requirement. */
export const IDLE: RequirementStatus = {
  pending: 0,
  inflight: 0,
  failed: 0,
  isLoading: false,
  hasError: false,
  lastError: null,
};

/** Counts requirements by type, for the types that someone has asked about. */
export class Statuses {
  readonly #works: Table<string, Work>;
  readonly #tallies = new Map<string, Tally>();
  readonly #changed = new Set<Tally>();

  constructor(works: Table<string, Work>) {
    this.#works = works;
  }

  /** A tracked read of the status of `"TYPE"`, or of `"ns.TYPE"` in one module. */
  get(name: string): RequirementStatus {
    let tally = this.#tallies.get(name);
    if (!tally) {
      const node = source(name, undefined as unknown as RequirementStatus);
      this.#tallies.set(name, tally = { pending: 0, inflight: 0, failures: new Set(), node });
      for (const work of this.#works.values()) {
        if (namesOf(work).includes(name)) this.#add(tally, work, 1);
      }
      change(node, statusOf(tally));
    }
    return read(tally.node);
  }

  /** Adds a requirement to the counts in its present state, or takes it out. */
  count(work: Work, delta: 1 | -1): void {
    if (this.#tallies.size === 0) return;
    for (const name of namesOf(work)) {
      const tally = this.#tallies.get(name);
      if (tally) this.#add(tally, work, delta);
    }
  }

  /** Shows the counts. Once a pass, so that a run replaced by another makes no flicker. */
  publish(): void {
    if (this.#changed.size === 0) return;
    for (const tally of this.#changed) {
      const status = statusOf(tally);
      const shown = tally.node.value;
      const differs = (Object.keys(status) as (keyof RequirementStatus)[])
        .some((field) => status[field] !== shown[field]);
      if (differs) change(tally.node, status);
    }
    this.#changed.clear();
  }

  #add(tally: Tally, work: Work, delta: 1 | -1): void {
    if (work.run) tally.inflight += delta;
    else if (work.isWaiting) tally.pending += delta;
    else if (work.state !== "failed" && work.state !== "unhandled") return;
    else if (delta < 0) tally.failures.delete(work);
    else tally.failures.add(tally.latestFailure = work);
    this.#changed.add(tally);
  }
}

/** The names that a requirement's type goes by: its own, and with its module's prefix. */
export function namesOf({ requirement: { type }, constraint: { scope } }: Work): string[] {
  return scope.prefix ? [type, scope.prefix + type] : [type];
}

function statusOf(tally: Tally): RequirementStatus {
  const { pending, inflight, failures } = tally;
  if (!failures.has(tally.latestFailure!)) tally.latestFailure = [...failures].pop();
  return {
    pending,
    inflight,
    failed: failures.size,
    isLoading: pending + inflight > 0,
    hasError: failures.size > 0,
    lastError: (tally.latestFailure?.error ?? null) as Error | null,
  };
}

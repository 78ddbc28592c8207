import { Fact, forEachSource, visible } from "../../graph/mod.ts";
import { NOTHING } from "../containers/bag.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Requester } from "../requesters/requester.ts";
import type { Work } from "../requirements/work.ts";
import type { Run } from "../running/run.ts";
import { Moment } from "../time/moment.ts";
import { FactUse, unwatch, watcherOf } from "./fact_watcher.ts";

/**
 * How many rows the runs of one constraint follow between them. Past that, a collection's write
 * count stands in for its rows, or a list that reads n rows to want n requirements would keep n² uses.
 */
const MAX_ROW_USES = 20_000;

/** Up to this many uses, a search is quicker than hashing. */
const FEW = 8;

/** The facts that matter to a run. They are followed afterwards too, while requirements are parked on them. */
export class RunDependencies {
  declare readonly reconciler: Reconciler;
  /** The requesters whose runs' writes count as the run's own. */
  declare readonly writer: readonly Requester[];
  /** The run, until it is over. */
  declare run: Run | undefined;
  parked: Set<Work> | undefined;
  /** The newest use, which leads to the others. */
  latest: FactUse | undefined;
  /** The inputs that the run has written. */
  written: readonly FactUse[] = NOTHING;
  /** A fact that someone else changed after the run had read it, and the same among the inputs. */
  outdatedRead: Fact | undefined;
  outdatedInput: Fact | undefined;
  /** Whether one of the constraints has called `hasPassed`. */
  followsTime = false;
  /** In a batch that is for several constraints, the inputs of each. */
  shares: Map<Requester, FactUse[]> | undefined;
  #count = 0;
  #byFact: Map<Fact, FactUse> | undefined;

  constructor(writer: readonly Requester[], run?: Run) {
    this.reconciler = writer[0].reconciler;
    this.writer = writer;
    this.run = run;
    if (writer.length > 1) this.shares = new Map();
  }

  find(fact: Fact): FactUse | undefined {
    if (this.#byFact) return this.#byFact.get(fact);
    for (let use = this.latest; use; use = use.previous) {
      if (use.fact === fact) return use;
    }
  }

  /** The use of a fact, which is added if there is none. */
  use(fact: Fact, isInput: boolean): FactUse {
    const use = this.find(fact) ?? this.#add(fact);
    use.isInput ||= isInput;
    return use;
  }

  #add(fact: Fact): FactUse {
    this.latest = new FactUse(this, fact, this.latest);
    this.#count++;
    if (this.#count > FEW) this.#byFact ??= new Map(usesOf(this).map((use) => [use.fact, use]));
    this.#byFact?.set(fact, this.latest);
    return this.latest;
  }
}

/** Dependencies that follow the present inputs of each requester in `writer`. */
export function dependenciesOf(writer: readonly Requester[], run?: Run): RunDependencies {
  const deps = new RunDependencies(writer, run);
  for (const requester of writer) follow(deps, requester);
  return deps;
}

/** The uses of the constraints' inputs, oldest first. */
export function inputsOf(deps: RunDependencies): FactUse[] {
  return usesOf(deps).filter((use) => use.isInput);
}

/** Records that the run has read a fact. A fact that is no input is followed only if `always`. */
export function recordRead(deps: RunDependencies, fact: Fact, always: boolean): void {
  const use = always ? deps.use(fact, false) : deps.find(fact) ?? tallyUse(deps, fact);
  if (use) use.isRead = true;
}

/** The use of a fact that is about to be written. A row is an input if `via`, which changes with it, is one. */
export function useForWrite(deps: RunDependencies, fact: Fact, via?: Fact): FactUse | undefined {
  const isInput = fact.parent && (via && deps.find(via)?.isInput || tallyUse(deps, fact));
  return isInput ? deps.use(fact, true) : deps.find(fact);
}

/** Records the run's write to one of its inputs. */
export function recordWrite(use: FactUse, stored: unknown): void {
  const { deps } = use;
  // Values are kept as readers see them, so that a row which is deleted again is back as it was.
  use.last = visible(stored);
  if (!use.isWritten || use.undone) use.first = use.last;
  use.undone = false;
  if (use.isWritten) return;
  use.isWritten = true;
  watcherOf(use.fact).claims++;
  if (deps.written === NOTHING) deps.written = [use];
  else (deps.written as FactUse[]).push(use);
}

/** What a requirement of `requester` is parked on, so that a batch's members wake one by one. */
export function shareOf(deps: RunDependencies, requester: Requester): RunDependencies {
  const uses = deps.shares?.get(requester);
  return uses ? copy(requester.writer, uses) : deps;
}

/** A copy that follows `requester` as well, for a parked requirement that has passed to it. */
export function passedTo(deps: RunDependencies, requester: Requester): RunDependencies {
  const passed = copy(deps.writer, inputsOf(deps));
  follow(passed, requester);
  return passed;
}

/** Stops following the facts, once the run is over and nothing is parked. */
export function releaseIfUnused(deps: RunDependencies): void {
  if (deps.run || deps.parked?.size) return;
  for (let use = deps.latest; use; use = use.previous) unwatch(use);
}

function follow(deps: RunDependencies, requester: Requester): void {
  if (!requester.node) return;
  const share = deps.shares?.set(requester, []).get(requester);
  let rowsLeft = MAX_ROW_USES / (requester.required.length || 1);
  let lastTally: Fact | undefined;
  forEachSource(requester.node, ({ owner }) => {
    if (owner instanceof Moment) deps.followsTime = true;
    if (!(owner instanceof Fact)) return;
    if (owner.parent) rowsLeft--;
    const tally = rowsLeft < 0 ? owner.parent?.writeCounter : undefined;
    if (tally && tally === lastTally) return;
    lastTally = tally;
    const use = deps.use(tally ?? owner, true);
    share?.push(use);
  });
}

function copy(writer: readonly Requester[], uses: FactUse[]): RunDependencies {
  const deps = new RunDependencies(writer);
  for (const { fact, isRead, changedBy, own, seen } of uses) {
    Object.assign(deps.use(fact, true), { isRead, changedBy, own, seen });
    if (isRead && changedBy) deps.outdatedInput = fact;
  }
  return deps;
}

function usesOf(deps: RunDependencies): FactUse[] {
  const uses: FactUse[] = [];
  for (let use = deps.latest; use; use = use.previous) uses.push(use);
  return uses.reverse();
}

/** The use of the write count that stands in for a row, if there is one. */
function tallyUse(deps: RunDependencies, { parent }: Fact): FactUse | undefined {
  return parent?.writeCounter && deps.find(parent.writeCounter);
}

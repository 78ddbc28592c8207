import { Fact, forEachSource } from "../../graph/mod.ts";
import type { Requester } from "../requesters/requester.ts";
import type { Work } from "../requirements/work.ts";
import type { Run } from "../running/run.ts";
import { timeRules } from "../time/moment.ts";
import { type FactUse, FactWatcher } from "./fact_watcher.ts";

/**
 * How many rows the runs of one constraint follow between them. Past that, a collection's write
 * count stands in for its rows, or a list that reads n rows to want n requirements would keep n² uses.
 */
const MAX_ROW_USES = 20_000;

/** Up to this many uses, a search is quicker than hashing. */
const FEW = 8;

/** The facts that matter to a run. They are followed afterwards too, while requirements are parked on them. */
export interface RunDependencies {
  /** The requesters whose runs' writes count as the run's own. */
  readonly writer: readonly Requester[];
  /** The run, until it is over. */
  run: Run | undefined;
  parked: Set<Work> | undefined;
  /** Oldest first. */
  readonly uses: FactUse[];
  /** The same uses, once there are more than a few. */
  byFact: Map<Fact, FactUse> | undefined;
  /** A fact that someone else changed after the run had read it, and the same among the inputs. */
  outdatedRead?: Fact;
  outdatedInput?: Fact;
  /** In a batch that is for several constraints, the inputs of each. */
  shares?: Map<Requester, FactUse[]>;
}

/** Dependencies that follow the present inputs of each requester in `writer`. */
export function dependenciesOf(writer: readonly Requester[], run?: Run): RunDependencies {
  const deps = createDependencies(writer, run);
  if (writer.length > 1) deps.shares = new Map();
  for (const requester of writer) follow(deps, requester);
  return deps;
}

export function findUse(
  { byFact, uses }: RunDependencies,
  fact: Fact | undefined,
): FactUse | undefined {
  if (byFact) return byFact.get(fact!);
  for (const use of uses) {
    if (use.fact === fact) return use;
  }
}

/** The use of a fact, which is added if there is none. */
export function useOf(deps: RunDependencies, fact: Fact, isInput: boolean): FactUse {
  const use = findUse(deps, fact) ?? addUse(deps, fact);
  use.isInput ||= isInput;
  return use;
}

/** The uses of the constraints' inputs, oldest first. */
export function inputsOf(deps: RunDependencies): FactUse[] {
  return deps.uses.filter((use) => use.isInput);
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
  for (const use of deps.uses) {
    const { fact, watcher } = use;
    watcher.remove(use);
    // A row of a collection that nothing else uses may be forgotten.
    if (fact.release && watcher.items.length === 0 && fact.watcher === watcher) {
      fact.watcher = undefined;
      fact.release();
    }
  }
}

function createDependencies(writer: readonly Requester[], run?: Run): RunDependencies {
  return { writer, run, parked: undefined, uses: [], byFact: undefined };
}

function addUse(deps: RunDependencies, fact: Fact): FactUse {
  const { uses } = deps;
  const { value } = fact.node;
  fact.watcher ??= new FactWatcher();
  const use: FactUse = {
    deps,
    fact,
    watcher: fact.watcher as FactWatcher,
    slot: 0,
    isInput: false,
    isRead: false,
    isWritten: false,
    changedBy: undefined,
    start: value,
    isFirst: true,
    first: value,
    last: value,
    own: value,
    seen: value,
  };
  use.watcher.add(use);
  uses.push(use);
  if (uses.length > FEW) deps.byFact ??= new Map(uses.map((use) => [use.fact, use]));
  deps.byFact?.set(fact, use);
  return use;
}

function follow(deps: RunDependencies, requester: Requester): void {
  if (!requester.node) return;
  const share = deps.shares?.set(requester, []).get(requester);
  let rowsLeft = MAX_ROW_USES / (requester.required.length || 1);
  let lastUse: FactUse | undefined;
  forEachSource(requester.node, ({ owner }) => {
    if (!(owner instanceof Fact)) return timeRules?.noteSource(deps, owner);
    if (owner.parent) rowsLeft--;
    const fact = rowsLeft < 0 && owner.parent?.writeCounter || owner;
    if (fact === lastUse?.fact) return;
    lastUse = useOf(deps, fact, true);
    share?.push(lastUse);
  });
}

function copy(writer: readonly Requester[], uses: FactUse[]): RunDependencies {
  const deps = createDependencies(writer);
  for (const { fact, isRead, changedBy, own, seen } of uses) {
    Object.assign(useOf(deps, fact, true), { isRead, changedBy, own, seen });
    if (isRead && changedBy) deps.outdatedInput = fact;
  }
  return deps;
}

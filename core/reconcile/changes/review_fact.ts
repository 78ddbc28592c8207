/**
 * What the change of a fact means for the runs and the parked requirements that follow it.
 *
 * @module
 */
import type { Writer } from "../../graph/mod.ts";
import { itemsOf } from "../containers/bag.ts";
import { isOwnWrite } from "../requesters/requester.ts";
import { wake } from "../requirements/transitions.ts";
import { wakes } from "../rules/parking.ts";
import { onFactChanged, onFlagReleased } from "../running/cancelling.ts";
import type { FactUse, FactWatcher } from "./fact_watcher.ts";
import { releaseIfUnused, type RunDependencies } from "./run_dependencies.ts";

export function reviewFact(watcher: FactWatcher, by: Writer): void {
  watcher.isDue = false;
  // Waking a requirement removes uses from the list.
  for (const use of itemsOf(watcher)) {
    const { deps, fact } = use;
    const { value } = fact.node;
    if (Object.is(value, use.seen)) continue;
    use.seen = value;
    if (isOwnWrite(deps.writer, by)) {
      use.own = value;
      continue;
    }
    const author = by ? "run" : "outside";
    if (use.isInput && use.changedBy !== "outside") use.changedBy = author;
    if (use.isRead) deps.outdatedRead = fact;
    if (use.isRead && use.isInput) deps.outdatedInput = fact;
    if (deps.run) onFactChanged(deps.run, use, author);
    wakeIfChanged(use);
  }
}

/** R8: wakes what is parked on an input, if someone else's change to it calls for that. */
export function wakeIfChanged(use: FactUse): void {
  const { deps } = use;
  if (!deps.parked?.size || !wakes(use, use.fact.node.value, use.watcher.claims > 0)) return;
  for (const work of deps.parked) wake(work, deps);
}

/** Marks the end of a run: the writes that it hid are final, and what waited on its claim is decided. */
export function endClaims(deps: RunDependencies): void {
  deps.run = undefined;
  for (const { fact, watcher, isWritten } of deps.uses) {
    if (!isWritten) continue;
    fact.tap(fact.stored);
    watcher.claims--;
    for (const use of itemsOf(watcher)) {
      if (use.isWritten && use.deps.run) onFlagReleased(use.deps.run);
      wakeIfChanged(use);
    }
  }
  releaseIfUnused(deps);
}

/**
 * What the change of a fact means for the runs and the parked requirements that follow it.
 *
 * @module
 */
import { isOwnWrite } from "../requesters/requester.ts";
import type { Writer } from "../../graph/mod.ts";
import { wake } from "../requirements/transitions.ts";
import { wakes } from "../rules/parking.ts";
import { onFactChanged, onFlagReleased } from "../running/cancelling.ts";
import { type FactUse, type FactWatcher, watcherOf } from "./fact_watcher.ts";
import { releaseIfUnused, type RunDependencies } from "./run_dependencies.ts";

export function reviewFact(watcher: FactWatcher, by: Writer): void {
  const { items } = watcher;
  watcher.isDue = false;
  // Waking a requirement removes uses from the list.
  for (const use of items.length > 1 ? [...items] : items) reviewUse(use, by);
}

/** R8: wakes what is parked on an input, if someone else's change to it calls for that. */
export function wakeIfChanged(use: FactUse): void {
  const { deps, fact } = use;
  if (!deps.parked?.size || !wakes(use, fact.node.value, watcherOf(fact).claims > 0)) return;
  for (const work of deps.parked) wake(work, deps);
}

/** Marks the end of a run: the writes that it hid are final, and what waited on its claim is decided. */
export function endClaims(deps: RunDependencies): void {
  deps.run = undefined;
  for (const own of deps.written) {
    const { fact } = own;
    const watcher = watcherOf(fact);
    fact.tap(fact.stored);
    watcher.claims--;
    if (watcher.items.length === 1 && watcher.items[0] === own) continue;
    for (const use of [...watcher.items]) {
      if (use.isWritten && use.deps.run) onFlagReleased(use.deps.run);
      wakeIfChanged(use);
    }
  }
  releaseIfUnused(deps);
}

function reviewUse(use: FactUse, by: Writer): void {
  const { deps, fact } = use;
  const { value } = fact.node;
  if (Object.is(value, use.seen)) return;
  use.seen = value;
  if (by === deps.writer || isOwnWrite(deps.writer, by)) {
    use.own = value;
    return;
  }
  const author = by ? "run" : "outside";
  if (use.isInput && use.changedBy !== "outside") use.changedBy = author;
  if (use.isRead) deps.outdatedRead = fact;
  if (use.isRead && use.isInput) deps.outdatedInput = fact;
  if (deps.run) onFactChanged(deps.run, use, author);
  wakeIfChanged(use);
}

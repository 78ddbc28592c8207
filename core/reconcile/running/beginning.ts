import { review } from "../../graph/mod.ts";
import { endClaims } from "../changes/review_fact.ts";
import { dependenciesOf } from "../changes/run_dependencies.ts";
import { afterOpenConditions, mayBeWithdrawn } from "./open_conditions.ts";
import { dropUnwanted } from "./retrying.ts";
import { ownersOf, type Run } from "./run.ts";

/** Tells plugins of a run, and makes its first attempt. */
export function beginRun(run: Run): void {
  announceRun(run);
  run.begin();
}

/** Tells plugins that a run starts. From then on it counts as begun. */
export function announceRun(run: Run): void {
  run.phase = "calling";
  for (const work of run.works) run.runtime.hooks.onResolverStart?.(run.name, work.info);
}

/** C3, C5: begins a run, once it is known whether the runs before it in its list have had it withdrawn. */
export function beginInTurn(run: Run): void {
  const { reconciler } = run;
  review();
  if (reconciler.openConditions > 0 && !run.isClaimed && mayBeWithdrawn(run)) {
    return afterOpenConditions(run, () => reconciler.scheduler.defer(() => beginInTurn(run)));
  }
  if (run.works.length > 1 && !run.isClaimed) regroup(run);
  beginRun(run);
}

/** A batch that has not begun owes nothing to the constraints of members that have left. */
function regroup(run: Run): void {
  const { length } = run.works;
  dropUnwanted(run);
  if (run.works.length === length || run.works.length === 0) return;
  endClaims(run.deps);
  run.deps = dependenciesOf(ownersOf(run.works), run);
}

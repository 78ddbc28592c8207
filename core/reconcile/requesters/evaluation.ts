/**
 * Calling a constraint's `require`, and bringing its requirements in line with the result.
 *
 * @module
 */
import type { Requirement } from "../../contract/mod.ts";
import { NOTHING } from "../containers/bag.ts";
import { setWanted, updatePayload } from "../requirements/demand.ts";
import { Work } from "../requirements/work.ts";
import type { Constraint } from "./constraint.ts";
import { type Identified, identify, identifyAll } from "./identity.ts";

/** What an evaluation found: that `when` does not hold, what is required, or an error. */
export type Verdict = null | readonly Identified[] | { error: unknown };

let evaluations = 0;

/** Calls `require` and `bind`. */
export function callRequire({ spec, scope, required }: Constraint): readonly Identified[] {
  const { view, derive } = scope.instance;
  const given = typeof spec.require === "function" ? spec.require(view, derive) : spec.require;
  const bound = spec.bind?.(view);
  if (!Array.isArray(given)) return given ? [identify(scope, bind(given, bound))] : NOTHING;
  return identifyAll(
    scope,
    bound ? given.map((each) => each && bind(each, bound)) : given,
    required,
  );
}

/**
 * Makes `list` all that a constraint wants. `null` says that its `when` does not hold. For an async
 * `when`, `asOf` is the earlier review that asked it.
 */
export function setRequired(
  constraint: Constraint,
  list: readonly Identified[] | null,
  asOf?: number,
): void {
  const before = constraint.required;
  const required = new Array<Work>(list?.length ?? 0);
  evaluations++;
  for (let i = 0; i < required.length; i++) required[i] = want(constraint, list![i], asOf);
  constraint.holds = !!list;
  constraint.required = required;
  // Requirements that have kept their order are passed without a look inside, which misses the cache.
  let kept = 0;
  for (const work of before) {
    if (kept < required.length && work === required[kept]) kept++;
    else if (work.mark !== evaluations) withdraw(constraint, work, asOf);
  }
}

function want(constraint: Constraint, identified: Identified, asOf?: number): Work {
  if (identified instanceof Work && identified.requesters === constraint.writer) {
    identified.mark = evaluations;
    return identified;
  }
  const work = constraint.reconciler.works.get(identified.id) ?? new Work(constraint, identified);
  if (work.mark !== evaluations) updatePayload(work, identified);
  work.mark = evaluations;
  setWanted(work, constraint, true, asOf);
  return work;
}

function withdraw(constraint: Constraint, work: Work, asOf?: number): void {
  // A stopped store does not know who else wants what is done, and leaves that to `start()`.
  const isUndecided = work.state === "done" && !constraint.runtime.isActive && !asOf;
  if (isUndecided) constraint.required = [...constraint.required, work];
  else setWanted(work, constraint, false, asOf);
}

function bind(requirement: Requirement, bound: object | undefined): Requirement {
  return bound ? { ...requirement, ...bound, type: requirement.type } : requirement;
}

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
  return identifyAll(scope, bound ? bindAll(given, bound) : given, required);
}

/** Makes `list` all that a constraint wants. `null` says that its `when` does not hold. */
export function setRequired(constraint: Constraint, list: readonly Identified[] | null): void {
  const before = constraint.required;
  const mark = ++evaluations;
  const required = list ? wantAll(constraint, list, mark) : NOTHING;
  constraint.holds = !!list;
  constraint.required = required;
  // Requirements that have kept their order are passed without a look inside, which misses the cache.
  let kept = 0;
  for (const work of before) {
    if (kept < required.length && work === required[kept]) kept++;
    else if (work.mark !== mark) withdraw(constraint, work);
  }
}

function wantAll(constraint: Constraint, list: readonly Identified[], mark: number): Work[] {
  const works = new Array<Work>(list.length);
  for (let i = 0; i < list.length; i++) works[i] = want(constraint, list[i], mark);
  return works;
}

function want(constraint: Constraint, identified: Identified, mark: number): Work {
  if (identified instanceof Work && identified.requesters === constraint.writer) {
    identified.mark = mark;
    return identified;
  }
  const work = constraint.reconciler.works.get(identified.id) ?? new Work(constraint, identified);
  if (work.mark !== mark) updatePayload(work, identified);
  work.mark = mark;
  setWanted(work, constraint, true, constraint.conditions?.asOf);
  return work;
}

function withdraw(constraint: Constraint, work: Work): void {
  const asOf = constraint.conditions?.asOf;
  // A stopped store does not know who else wants what is done, and leaves that to `start()`.
  const isUndecided = work.state === "done" && !constraint.runtime.isActive && asOf === undefined;
  if (isUndecided) constraint.required = [...constraint.required, work];
  else setWanted(work, constraint, false, asOf);
}

function bindAll(list: Requirement[], bound: object): Requirement[] {
  return list.map((requirement) => requirement && bind(requirement, bound));
}

function bind(requirement: Requirement, bound: object | undefined): Requirement {
  return bound ? { ...requirement, ...bound, type: requirement.type } : requirement;
}

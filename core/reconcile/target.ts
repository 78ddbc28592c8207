/**
 * What `status`, `explain`, `retry` and `run` are pointed at: a type, an id or a requirement.
 *
 * @module
 */
import type { Requirement, RequirementStatus } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { isObject, isPlain, read, valueKey } from "../graph/mod.ts";
import { IDLE, namesOf } from "./status/phase.ts";
import { identify } from "./wanting/identity.ts";
import type { Work } from "./wanting/work.ts";
import type { Scope } from "./scope.ts";
import type { Reconciler } from "./reconciler.ts";

/** The names that have been warned of, by system. */
const warned = /* @__PURE__ */ new WeakMap<Reconciler, Set<string>>();

/** Gives a target back, after one warning if it is of a type that no resolver could handle. */
export function checked(reconciler: Reconciler, target: unknown): unknown {
  const type = reconciler.runtime.fullKey(
    isRequirement(target) && !("target" in target) ? target.type : target,
  );
  if (typeof type !== "string" || handles(reconciler, type) || isId(reconciler, type)) {
    return target;
  }
  const types = warned.get(reconciler) ?? new Set();
  if (!types.has(type)) console.warn(`No resolver handles "${type}". Check its spelling.`);
  warned.set(reconciler, types.add(type));
  return target;
}

/** A tracked read of a target's status. */
export function statusOfTarget(reconciler: Reconciler, target: unknown): RequirementStatus {
  const { statuses } = reconciler;
  const { id, type } = aimAt(reconciler, target);
  return type !== undefined ? statuses.ofType(type) : id ? statuses.ofId(id) : IDLE;
}

/** The requirements that a target stands for. */
export function select(reconciler: Reconciler, target: unknown): Work[] {
  const { works } = reconciler;
  const { id, type } = aimAt(reconciler, target);
  if (type === undefined) return [works.get(id!) ?? []].flat();
  return [...works.values()]
    .filter((work) => namesOf(work.requirement, work.owner.scope).includes(type));
}

/** Runs a target's parked requirements again. As a click handler it is given an event: then all. */
export function retry(reconciler: Reconciler, target: unknown): void {
  reconciler.retry(() =>
    typeof target === "string" ||
      isRequirement(target) && (!("target" in target) || aimAt(reconciler, target).id)
      ? select(reconciler, target)
      : [...reconciler.works.values()]
  );
}

/** Whether a value can be a requirement. An event has a `type` too, but is no plain object. */
export function isRequirement(value: unknown): value is Requirement {
  return isObject(value) && isPlain(value) && typeof value.type === "string";
}

/** A requirement's module, if it has one, and the requirement as that module knows it. */
export function placeOf(reconciler: Reconciler, given: unknown): [Scope | undefined, Requirement] {
  const { type } = Object(given) as Requirement;
  if (typeof type !== "string") {
    throw invalidRequirement(`A requirement needs a string "type", but got ${valueKey(given)}.`);
  }
  const [scope, name] = locateScope(reconciler, type);
  if (scope) return [scope, { ...given as object, type: name }];
  read(reconciler.runtime.shape);
  const [only, other] = [...reconciler.scopes.values()]
    .filter(({ resolvers }) => resolvers.some((each) => each.handles(given as Requirement)));
  if (!other) return [only, given as Requirement];
  throw invalidRequirement(`Several modules handle "${type}". Write "${only.prefix}${type}".`);
}

/** Splits a full type or id into its module and its name there. */
export function locateScope(reconciler: Reconciler, key: string): [Scope | undefined, string] {
  const [instance, name] = reconciler.runtime.locate(key);
  return [instance && reconciler.scopes.get(instance), name];
}

function aimAt(reconciler: Reconciler, target: unknown): { id?: string; type?: string } {
  if (typeof target !== "string") {
    const [scope, requirement] = placeOf(reconciler, target);
    const identified = scope && identify(scope, requirement);
    if (identified?.resolver) return identified;
    return { id: identified && reconciler.works.get(identified.id)?.id };
  }
  const name = reconciler.runtime.fullKey(target);
  return isId(reconciler, name) ? { id: name } : { type: name };
}

/** An id has a payload, or begins with the name of a resolver that has a `key`. */
function isId(reconciler: Reconciler, name: string): boolean {
  if (/\{".*\}$|#\d+$/s.test(name)) return true;
  const [{ resolvers = [], prefix = "" } = {}] = locateScope(reconciler, name);
  return resolvers.some(({ id, spec }) => spec.key && name.startsWith(`${id}:`)) &&
    !resolvers.some(({ spec }) => prefix + spec.requirement === name);
}

/** Whether some resolver could handle a type. So could one of a module that has yet to come. */
function handles(reconciler: Reconciler, type: string): boolean {
  const has = ({ resolvers }: Scope, name: string) =>
    resolvers.some(({ spec }) => spec.requirement === name || typeof spec.requirement !== "string");
  const [scope, name] = locateScope(reconciler, type);
  if (scope ? has(scope, name) : type.includes(".")) return true;
  for (const each of reconciler.scopes.values()) if (has(each, type)) return true;
  return false;
}

function invalidRequirement(message: string): SetpointError {
  return new SetpointError("INVALID_REQUIREMENT", message);
}

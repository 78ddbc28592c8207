/**
 * What `status`, `explain`, `retry` and `run` are pointed at: a type, an id or a requirement.
 *
 * @module
 */
import type { Requirement, RequirementStatus } from "../contract/mod.ts";
import { isObject, isPlain, read } from "../graph/mod.ts";
import type { Reconciler } from "./reconciler.ts";
import { identify, invalidRequirement, typeOf } from "./requesters/identity.ts";
import type { Work } from "./requirements/work.ts";
import { resolverFor } from "./resolver.ts";
import type { Scope } from "./scope.ts";
import { IDLE } from "./status/phase.ts";
import { statusesOf, worksOfType } from "./status/statuses.ts";

/** A tracked read of a target's status. */
export function statusOfTarget(reconciler: Reconciler, target: unknown): RequirementStatus {
  const statuses = statusesOf(reconciler);
  const { id, type } = parseTarget(reconciler, target);
  if (type !== undefined) return statuses.ofType(type);
  return id ? statuses.ofId(id) : IDLE;
}

/** The requirements that a target stands for. */
export function select(reconciler: Reconciler, target: unknown): Work[] {
  const { id, type } = parseTarget(reconciler, target);
  if (type !== undefined) return worksOfType(reconciler, type);
  return [reconciler.works.get(id!) ?? []].flat();
}

/** Whether a value is a target, and not the event that `retry` is given as a click handler. */
export function isTarget(reconciler: Reconciler, value: unknown): boolean {
  if (!isRequirement(value)) return typeof value === "string";
  return !("target" in value) || !!parseTarget(reconciler, value).id;
}

/** Whether a value can be a requirement. An event has a `type` too, but is no plain object. */
export function isRequirement(value: unknown): value is Requirement {
  return isObject(value) && isPlain(value) && typeof value.type === "string";
}

/** A requirement's module, if it has one, and the requirement as that module knows it. */
export function placeOf(reconciler: Reconciler, given: unknown): [Scope | undefined, Requirement] {
  const type = typeOf(given);
  const requirement = given as Requirement;
  const [scope, name] = locateScope(reconciler, type);
  if (scope) return [scope, { ...requirement, type: name }];
  read(reconciler.runtime.shape);
  const [only, other] = [...reconciler.scopes.values()]
    .filter((scope) => resolverFor(scope, requirement));
  if (!other) return [only, requirement];
  throw invalidRequirement(`Several modules handle "${type}". Write "${only.prefix}${type}".`);
}

/** Splits a full type or id into its module and its name there. */
export function locateScope(reconciler: Reconciler, key: string): [Scope | undefined, string] {
  const [instance, name] = reconciler.runtime.locate(key);
  return [reconciler.scopes.get(instance!), name];
}

/** An id has a payload, or begins with the name of a resolver that has a `key`. */
export function isId(reconciler: Reconciler, name: string): boolean {
  if (/\{".*\}$|#\d+$/s.test(name)) return true;
  const [{ resolvers = [], prefix = "" } = {}] = locateScope(reconciler, name);
  return resolvers.some(({ id, spec }) => spec.key && name.startsWith(`${id}:`)) &&
    !resolvers.some(({ spec }) => prefix + spec.requirement === name);
}

function parseTarget(reconciler: Reconciler, target: unknown): { id?: string; type?: string } {
  if (typeof target === "string") {
    const name = reconciler.runtime.fullKey(target);
    return isId(reconciler, name) ? { id: name } : { type: name };
  }
  const [scope, requirement] = placeOf(reconciler, target);
  if (!scope) return {};
  const { id, resolver } = identify(scope, requirement);
  return resolver || reconciler.works.get(id) ? { id } : {};
}

/**
 * What `status`, `explain`, `retry` and `run` are pointed at: a type, an id or a requirement.
 *
 * @module
 */
import type { Requirement, RequirementStatus } from "../contract/requirement.ts";
import { SetpointError } from "../error.ts";
import { read } from "../graph/node.ts";
import { isObject, isPlain, valueKey } from "../graph/value_key.ts";
import { IDLE, namesOf } from "../reconcile/status/phase.ts";
import { identify } from "../reconcile/wanting/identity.ts";
import type { Work } from "../reconcile/wanting/work.ts";
import type { Instance } from "./instance.ts";
import type { Runtime } from "./runtime.ts";

/** The names that have been warned of, by system. */
const warned = /* @__PURE__ */ new WeakMap<Runtime, Set<string>>();

/** Gives a target back, after one warning if it is of a type that no resolver could handle. */
export function checked(runtime: Runtime, target: unknown): unknown {
  const type = runtime.fullKey(
    isRequirement(target) && !("target" in target) ? target.type : target,
  );
  if (typeof type !== "string" || handles(runtime, type) || isId(runtime, type)) return target;
  const types = warned.get(runtime) ?? new Set();
  if (!types.has(type)) console.warn(`No resolver handles "${type}". Check its spelling.`);
  warned.set(runtime, types.add(type));
  return target;
}

/** A tracked read of a target's status. */
export function statusOf(runtime: Runtime, target: unknown): RequirementStatus {
  const { statuses } = runtime.reconciler;
  const { id, type } = aimAt(runtime, target);
  return type !== undefined ? statuses.ofType(type) : id ? statuses.ofId(id) : IDLE;
}

/** The requirements that a target stands for. */
export function select(runtime: Runtime, target: unknown): Work[] {
  const { works } = runtime.reconciler;
  const { id, type } = aimAt(runtime, target);
  if (type === undefined) return [works.get(id!) ?? []].flat();
  return [...works.values()]
    .filter((work) => namesOf(work.requirement, work.owner.scope).includes(type));
}

/** Runs a target's parked requirements again. As a click handler it is given an event: then all. */
export function retry(runtime: Runtime, target: unknown): void {
  const { reconciler } = runtime;
  reconciler.retry(() =>
    typeof target === "string" ||
      isRequirement(target) && (!("target" in target) || aimAt(runtime, target).id)
      ? select(runtime, target)
      : [...reconciler.works.values()]
  );
}

/** Whether a value can be a requirement. An event has a `type` too, but is no plain object. */
export function isRequirement(value: unknown): value is Requirement {
  return isObject(value) && isPlain(value) && typeof value.type === "string";
}

/** A requirement's module, if it has one, and the requirement as that module knows it. */
export function placeOf(runtime: Runtime, given: unknown): [Instance | undefined, Requirement] {
  const { type } = Object(given) as Requirement;
  if (typeof type !== "string") {
    throw invalidRequirement(`A requirement needs a string "type", but got ${valueKey(given)}.`);
  }
  const [instance, name] = runtime.locate(type);
  if (instance) return [instance, { ...given as object, type: name }];
  read(runtime.shape);
  const [only, other] = [...runtime.instances.values()]
    .filter(({ resolvers }) => resolvers.some((each) => each.handles(given as Requirement)));
  if (!other) return [only, given as Requirement];
  throw invalidRequirement(`Several modules handle "${type}". Write "${only.prefix}${type}".`);
}

function aimAt(runtime: Runtime, target: unknown): { id?: string; type?: string } {
  if (typeof target !== "string") {
    const [instance, requirement] = placeOf(runtime, target);
    const identified = instance && identify(instance, requirement);
    if (identified?.resolver) return identified;
    return { id: identified && runtime.reconciler.works.get(identified.id)?.id };
  }
  const name = runtime.fullKey(target);
  return isId(runtime, name) ? { id: name } : { type: name };
}

/** An id has a payload, or begins with the name of a resolver that has a `key`. */
function isId(runtime: Runtime, name: string): boolean {
  if (/\{".*\}$|#\d+$/s.test(name)) return true;
  const [{ resolvers = [], prefix = "" } = {}] = runtime.locate(name);
  return resolvers.some(({ id, spec }) => spec.key && name.startsWith(`${id}:`)) &&
    !resolvers.some(({ spec }) => prefix + spec.requirement === name);
}

/** Whether some resolver could handle a type. So could one of a module that has yet to come. */
function handles(runtime: Runtime, type: string): boolean {
  const has = ({ resolvers }: Instance, name: string) =>
    resolvers.some(({ spec }) => spec.requirement === name || typeof spec.requirement !== "string");
  const [instance, name] = runtime.locate(type);
  if (instance ? has(instance, name) : type.includes(".")) return true;
  for (const each of runtime.instances.values()) if (has(each, type)) return true;
  return false;
}

function invalidRequirement(message: string): SetpointError {
  return new SetpointError("INVALID_REQUIREMENT", message);
}

import { SetpointError } from "../error.ts";
import { changeLog } from "../graph/change_log.ts";
import { release, untracked } from "../graph/node.ts";
import { isObject } from "../graph/value_key.ts";
import type { Constraint } from "../reconcile/wanting/constraint.ts";
import { asSomeoneElse, write } from "../reconcile/changes/write.ts";
import { Instance } from "./instance.ts";
import { type Runtime, throwUnknown } from "./runtime.ts";
import { noteSent } from "./sent.ts";
import type { ModuleSpec, OptionsSpec } from "./spec.ts";

/** The error for a system that cannot be put together as asked. */
export function invalidSystem(problem: string): SetpointError {
  return new SetpointError("INVALID_SYSTEM", problem);
}

/** Brings modules to life, all or none. */
export function addModules(
  runtime: Runtime,
  modules: [namespace: string, module: ModuleSpec][],
  initOrder?: OptionsSpec["initOrder"],
  initialFacts: object = {},
): Instance[] {
  const { instances, reconciler } = runtime;
  const added: Instance[] = [];
  const logged = changeLog.length;
  try {
    for (const [namespace, module] of modules) {
      if (!module?.schema) throw invalidSystem(`"${namespace || "module"}" is not a module.`);
      if (instances.has(namespace)) throw invalidSystem(`"${namespace}" is registered already.`);
      if (runtime.isNamespaced && /^(|self|\$store|__proto__)$|\./.test(namespace)) {
        throw invalidSystem(`"${namespace}" cannot be a namespace. Choose another name.`);
      }
      const instance = new Instance(runtime, namespace, module);
      instances.set(namespace, instance);
      added.push(instance);
    }
    const parts = added.map((instance) => instance.link());
    added.forEach((instance, i) => reconciler.add(instance, parts[i]));
    checkAfter(parts.flatMap((part) => part.constraints));
    untracked(() => inInitOrder(runtime, added, initOrder).forEach((instance) => instance.init()));
    for (const [key, value] of Object.entries(byFullKey(runtime, initialFacts))) {
      const [instance, name] = runtime.locate(key);
      const fact = runtime.facts.get(key);
      if (fact) write(fact, value);
      else (instance ?? throwUnknown("fact", key)).writeUndeclared(name, value);
    }
    for (const instance of added) noteSent(runtime, instance.factsByName.values());
    if (reconciler.active) {
      for (const { constraints, effects } of parts) {
        for (const part of [...constraints, ...effects]) part.retry();
      }
    }
  } catch (error) {
    for (const instance of added) removeModule(runtime, instance);
    throw error;
  } finally {
    // A fact's first value is not a change.
    changeLog.length = logged;
  }
  for (const instance of added) {
    if (instance.module.hooks) {
      reconciler.boundary.listeners.set(instance.prefix, instance.module.hooks);
    }
  }
  runtime.reshape();
  return added;
}

/** Takes a module out of the system, and ends all that it does. */
export function removeModule(runtime: Runtime, instance: Instance): void {
  asSomeoneElse(() => {
    runtime.reconciler.remove(instance);
    runtime.reconciler.boundary.listeners.delete(instance.prefix);
    runtime.instances.delete(instance.namespace);
    for (const name of instance.dependencies) {
      runtime.instances.get(name)?.dependents.delete(instance);
    }
    for (const fact of instance.factsByName.values()) runtime.removeFact(fact);
    instance.derivationsByName.forEach(release);
    runtime.reshape();
  });
}

/** Flattens `{ ns: { key } }` to `{ "ns.key" }`. A snapshot's facts, which are flat, pass as they are. */
export function byFullKey(runtime: Runtime, facts: object): object {
  if (!runtime.isNamespaced) return facts;
  return Object.fromEntries(
    Object.entries(facts).flatMap(([name, value]) =>
      runtime.instances.has(name) && (value === undefined || isObject(value))
        ? Object.entries(value ?? {}).map(([key, inner]) => [`${name}.${key}`, inner])
        : [[runtime.fullKey(name), value]]
    ),
  );
}

/** Throws if an `after` list names no constraint, or leads back to its own. */
function checkAfter(added: Constraint[]): void {
  const checked = new Set<Constraint>();
  const visit = (constraint: Constraint, path: string[]) => {
    const { id, after, reconciler } = constraint;
    if (after.length === 0 || checked.has(constraint)) return;
    const next = [...path, id];
    if (path.includes(id)) throw invalidSystem(`"after" forms a cycle: ${next.join(" → ")}.`);
    for (const otherId of after) {
      const other = reconciler.constraints.get(otherId);
      if (other) visit(other, next);
      // An older constraint may name one whose module has been unregistered since.
      else if (added.includes(constraint)) {
        throw invalidSystem(`Constraint "${id}" comes after "${otherId}", which does not exist.`);
      }
    }
    checked.add(constraint);
  };
  for (const constraint of added) visit(constraint, []);
}

function inInitOrder(
  runtime: Runtime,
  added: Instance[],
  order: OptionsSpec["initOrder"] = "auto",
): Instance[] {
  if (order === "declaration") return added;
  // Modules that a list leaves out come after it.
  if (order !== "auto") return [...new Set([...order.map((ns) => runtime.instance(ns)), ...added])];
  const waiting = new Set(added);
  const visit = (instance: Instance): Instance[] =>
    waiting.delete(instance)
      ? [...instance.dependencies.flatMap((ns) => visit(runtime.instance(ns))), instance]
      : [];
  return added.flatMap(visit);
}

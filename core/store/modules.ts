import {
  actAs,
  changeLog,
  endBatch,
  isObject,
  startBatch,
  UNSET,
  untracked,
} from "../graph/mod.ts";
import { invalidSystem, notAModule } from "./errors.ts";
import { requireFeaturesOf } from "./features.ts";
import { Instance } from "./instance.ts";
import type { Runtime } from "./runtime.ts";
import type { ModuleEntry, ModuleSpec } from "./spec.ts";
import { noteNewShape } from "./shape.ts";
import { writeInitialFacts } from "./initial_facts.ts";
import type { Values } from "../module/mod.ts";

/** The objects of a store that have a property for each namespace. */
export const MODULE_PARTS = ["facts", "derive", "events"] as const;

/** Instantiates modules, and sets their initial values. */
export function addModules(
  runtime: Runtime,
  modules: ModuleEntry[],
  initialFacts: object = {},
): Instance[] {
  const { extensions } = runtime;
  const logLengthBefore = changeLog.length;
  startBatch();
  try {
    actAs(undefined);
    const added = modules.map(([namespace, module]) => addInstance(runtime, namespace, module));
    for (const instance of added) instance.view = instance.viewOf(({ facts }) => facts);
    let inInitOrder = added;
    for (const extension of extensions) {
      extension.onModulesAdded?.(added);
      inInitOrder = extension.sortForInit?.(runtime, added) ?? inInitOrder;
    }
    untracked(() => inInitOrder.forEach((instance) => instance.init()));
    writeInitialFacts(runtime, byFullKey(runtime, initialFacts));
    added.forEach(exposeOnStore);
    for (const extension of extensions) extension.onModulesReady?.(added);
    noteNewShape(runtime);
    return added;
  } finally {
    // Initial values are not changes, so plugins and `subscribeAll` must not see them.
    changeLog.length = logLengthBefore;
    endBatch();
  }
}

/**
 * Flattens `{ ns: { key } }` to `{ "ns.key" }`. Keys that are flat already, as in a snapshot, stay.
 */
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

function addInstance(runtime: Runtime, namespace: string, module: ModuleSpec): Instance {
  if (!module?.schema) throw notAModule(namespace);
  if (runtime.isNamespaced && /^(|self|\$store|__proto__)$|\./.test(namespace)) {
    throw invalidSystem(`"${namespace}" cannot be a namespace. Choose another name.`);
  }
  requireFeaturesOf(runtime, module, `module "${module.name}"`);
  const instance = new Instance(runtime, namespace, module);
  runtime.instances.set(namespace, instance);
  return instance;
}

/** Puts a module's facts, derivations and events on the store. */
function exposeOnStore(instance: Instance): void {
  const { namespace, runtime } = instance;
  const store = runtime.store as unknown as Record<string, Values>;
  for (const fact of instance.factsByName.values()) {
    if (fact.sent === UNSET) fact.sent = fact.stored;
  }
  for (const part of MODULE_PARTS) {
    const value = instance[part];
    if (namespace) {
      Object.defineProperty(store[part], namespace, {
        value,
        enumerable: true,
        configurable: true,
      });
    } else {
      store[part] = value;
    }
  }
}

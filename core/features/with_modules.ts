import type { Feature } from "../contract/mod.ts";
import { batchAsApp, release } from "../graph/mod.ts";
import { findScheduler } from "../scheduler/mod.ts";
import {
  addModules,
  callModuleHooks,
  destroyedError,
  type Extension,
  type Instance,
  invalidSystem,
  MODULE_PARTS,
  type ModuleSpec,
  moduleSupport,
  noteNewShape,
  type Runtime,
} from "../store/mod.ts";
import type { Values } from "../module/mod.ts";

/** Adds `registerModule`, `unregisterModule` and the `initOrder` option. */
export const withModules: Feature<"withModules"> = { name: "withModules", install };

/** For each module, the modules that list it in `crossModuleDeps`. */
const readers = /* @__PURE__ */ new WeakMap<Instance, Set<Instance>>();

const EXTENSION: Extension = {
  onModulesAdded: (instances) => instances.forEach(noteReader),
  sortForInit,
};

function install(runtime: Runtime): void {
  // A store may begin with no module, and a system accepts modules that `createModule` did not make.
  runtime.moduleSupport = moduleSupport;
  runtime.extensions.push(EXTENSION);
  Object.assign(runtime.store, {
    registerModule: (namespace: string, module: ModuleSpec) => register(runtime, namespace, module),
    unregisterModule: (namespace: string) => unregister(runtime, namespace),
  });
}

function register(runtime: Runtime, namespace: string, module: ModuleSpec): object {
  checkCanChange(runtime, "registerModule()");
  if (runtime.instances.has(namespace)) {
    throw invalidSystem(`"${namespace}" is registered already.`);
  }
  const added = batchAsApp(() => {
    try {
      const added = addModules(runtime, [[namespace, module]]);
      runtime.hooks.onModuleRegister?.(namespace);
      findScheduler(runtime)?.schedule();
      return added;
    } catch (error) {
      const instance = runtime.instances.get(namespace);
      if (instance) remove(instance);
      throw error;
    }
  });
  callModuleHooks(runtime, "onInit", added);
  if (runtime.isRunning) callModuleHooks(runtime, "onStart", added);
  return runtime.store;
}

function unregister(runtime: Runtime, namespace: string): void {
  checkCanChange(runtime, "unregisterModule()");
  const instance = runtime.instance(namespace);
  for (const reader of readers.get(instance) ?? []) {
    if (reader === instance) continue;
    throw invalidSystem(`"${reader.namespace}" reads "${namespace}". Unregister it first.`);
  }
  batchAsApp(() => {
    if (runtime.isRunning) callModuleHooks(runtime, "onStop", [instance]);
    runtime.hooks.onModuleUnregister?.(namespace);
    remove(instance);
  });
}

function checkCanChange(runtime: Runtime, action: string): void {
  if (runtime.isDestroyed) throw destroyedError(action);
  if (!runtime.isNamespaced) throw invalidSystem(`${action} needs a system made with "modules".`);
  if (findScheduler(runtime)?.inPass) {
    throw invalidSystem(`${action} cannot run during a pass. Await first.`);
  }
}

/** Removes a module from the store, and ends all its work. */
function remove(instance: Instance): void {
  const { runtime, namespace } = instance;
  for (const extension of runtime.extensions) extension.onModuleRemoved?.(instance);
  for (const other of modulesReadBy(instance)) readers.get(other)?.delete(instance);
  runtime.instances.delete(namespace);
  for (const fact of instance.factsByName.values()) runtime.facts.delete(fact.key);
  instance.derivationsByName.forEach(release);
  for (const part of MODULE_PARTS) delete (runtime.store[part] as Values)[namespace];
  noteNewShape(runtime);
}

function modulesReadBy({ module, runtime }: Instance): Instance[] {
  if (!module.crossModuleDeps) return [];
  return Object.keys(module.crossModuleDeps)
    .flatMap((namespace) => runtime.instances.get(namespace) ?? []);
}

function noteReader(instance: Instance): void {
  for (const other of modulesReadBy(instance)) {
    if (!readers.has(other)) readers.set(other, new Set());
    readers.get(other)!.add(instance);
  }
}

function sortForInit(runtime: Runtime, added: Instance[]): Instance[] {
  const { initOrder = "auto" } = runtime.options;
  // `initOrder` applies only to the modules that the store was made with, when `shape` is still 0.
  if (initOrder === "declaration" || runtime.shape.value > 0) return added;
  if (initOrder !== "auto") {
    // Modules that the list leaves out come after it.
    return [...new Set([...initOrder.map((namespace) => runtime.instance(namespace)), ...added])];
  }
  if (added.length === 1) return added;
  const unvisited = new Set(added);
  const withDependenciesFirst = (instance: Instance): Instance[] => {
    if (!unvisited.has(instance)) return [];
    unvisited.delete(instance);
    return [...modulesReadBy(instance).flatMap(withDependenciesFirst), instance];
  };
  return added.flatMap(withDependenciesFirst);
}

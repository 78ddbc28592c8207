import { reconcilerOf, warnings } from "../reconcile/mod.ts";
import type { Feature } from "../contract/mod.ts";
import { checkModule, checkModulesWith, takeUnchecked } from "../module/mod.ts";
import { checkDefinitionsWith } from "../query/internal.ts";
import type { Extension, Runtime } from "../store/mod.ts";
import { startWarning, warnOfUnknownKeys } from "../unknown_keys.ts";
import { checkDefaults, checkDefinition } from "./check_definition.ts";
import { checkServices } from "./check_services.ts";
import { checkOptions } from "./check_options.ts";

/**
 * Adds the checks of modules and services, and the warnings about misspelt options. The compiler
 * finds most of the same mistakes. In a program that imports this or `createSystem`, `createModule`
 * checks its argument at once.
 */
export const withChecks: Feature<"withChecks"> = /* @__PURE__ */ createFeature();

/** A bundler drops this call along with `withChecks`, and so leaves the checks out of `createModule`. */
function createFeature(): Feature<"withChecks"> {
  checkModulesWith(checkModule);
  checkDefinitionsWith(checkDefinition);
  startWarning();
  return { name: "withChecks", install };
}

function install(runtime: Runtime): void {
  checkOptions(runtime);
  checkDefaults(runtime.options);
  runtime.extensions.push(EXTENSION);
}

const EXTENSION: Extension = {
  onModulesAdded(instances) {
    for (const instance of instances) {
      // In a split bundle, a module may have been defined before this file was loaded.
      if (takeUnchecked(instance.module)) checkModule(instance.module);
      checkServices(instance);
    }
  },
  onCreate(runtime) {
    const { store } = runtime;
    const reconciler = reconcilerOf(runtime);
    checkOptionsOf(store, "watch", 2, "equalityFn");
    checkOptionsOf(store, "when", 1, "timeout");
    checkOptionsOf(store, "reset", 0, "keep");
    if (!reconciler) return;
    checkOptionsOf(store, "run", 1, "signal");
    reconciler.warnings = warnings;
  },
};

type Method = (...args: unknown[]) => unknown;

/** Wraps a method of the store, to warn of unknown keys in its argument at `position`. */
function checkOptionsOf(store: object, name: string, position: number, known: string): void {
  const methods = store as Record<string, Method>;
  methods[name] = withOptionsCheck(methods[name], name, position, known);
}

/**
 * Returns the wrapper for `checkOptionsOf`. This is a separate function because V8 allocates a
 * function literal that is assigned to a property in its old generation. That would keep each
 * short-lived store in memory until a full collection.
 */
function withOptionsCheck(method: Method, name: string, position: number, known: string): Method {
  return (...args) => {
    warnOfUnknownKeys(`${name}()`, args[position], known);
    return method(...args);
  };
}

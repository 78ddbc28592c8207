import type { Definition } from "../contract/mod.ts";
import { batch, read } from "../graph/mod.ts";
import { invalidSystem, notAModule, throwNoHandler } from "./errors.ts";
import { requireFeature, requireFeaturesOf } from "./features.ts";
import { writeInitialFacts } from "./initial_facts.ts";
import { destroy, start, stop } from "./lifecycle.ts";
import type { ModuleSupport } from "./module_support.ts";
import { reset } from "./reset.ts";
import { RUNTIME, Runtime } from "./runtime.ts";
import { MODULE_SUPPORT, type ModuleEntry, type OptionsSpec } from "./spec.ts";
import type { Values } from "../module/mod.ts";
import { settle, subscribe, watch, when } from "./subscriptions.ts";

/** Where `Symbol.dispose` is missing, compilers turn `using` into a call of this stand-in. */
const DISPOSE: symbol = /* @__PURE__ */ (() => Symbol.dispose ?? Symbol.for("Symbol.dispose"))();

/**
 * The object that users hold, over a {@linkcode Runtime}. Its methods work unbound. This is a class
 * with its own `toStringTag` because Svelte and Vue wrap plain objects in proxies, but leave such
 * an instance alone.
 */
export class StoreFacade {
  facts: Values = {};
  derive: Values = {};
  events: Values = {};
  declare readonly [RUNTIME]: Runtime;

  constructor(options: OptionsSpec) {
    const { module, modules, initialFacts = {}, plugins = [], features = [] } = options;
    if (module && modules) throw invalidSystem('Give "module" or "modules", not both.');
    if (!Array.isArray(features) || features.some((feature) => feature && !feature.install)) {
      throw invalidSystem('"features" must be a list of features, such as [withConstraints].');
    }
    const runtime = new Runtime(this as never, options);
    Object.defineProperty(this, RUNTIME, { value: runtime });
    requireFeaturesOf(runtime, options, "the options");
    requireFeaturesOf(runtime, options.errorBoundary, "the options");
    for (const plugin of plugins) {
      for (const name of plugin.requires ?? []) {
        requireFeature(runtime, name, `Plugin "${plugin.name}"`);
      }
      runtime.plugins.use(plugin);
    }
    features.forEach((feature, index) => {
      if (feature && features.indexOf(feature) === index) feature.install(runtime as never);
    });
    const entries: ModuleEntry[] = module ? [["", module]] : Object.entries(modules ?? {});
    if (entries.length > 0) runtime.moduleSupport ??= supportOf(entries[0]);
    if (runtime.moduleSupport) runtime.moduleSupport.addModules(runtime, entries, initialFacts);
    else writeInitialFacts(runtime, initialFacts);
    for (const extension of runtime.extensions) extension.onCreate?.(runtime);
    runtime.hooks.onInit?.(this as never);
    runtime.moduleSupport?.callModuleHooks(runtime, "onInit");
  }

  get [Symbol.toStringTag](): string {
    return "Store";
  }

  get isRunning(): boolean {
    const runtime = this[RUNTIME];
    read(runtime.activity);
    return runtime.isRunning;
  }

  get isSettled(): boolean {
    const runtime = this[RUNTIME];
    read(runtime.activity);
    return runtime.busy === 0 || runtime.isDestroyed;
  }

  start = (): void => start(this[RUNTIME]);
  stop = (): void => stop(this[RUNTIME]);
  destroy = (): void => destroy(this[RUNTIME]);
  [DISPOSE]: () => void = this.destroy;

  reset = (options?: { keep?: string[] }): Promise<void> => reset(this[RUNTIME], options?.keep);
  batch = batch;
  read = (key: string): unknown => read(this[RUNTIME].node(key));
  settle = (limit?: number): Promise<void> => settle(this[RUNTIME], limit);

  dispatch = (event: { type: string }): void => {
    const runtime = this[RUNTIME];
    if (!runtime.moduleSupport) throwNoHandler(event?.type);
    runtime.moduleSupport.dispatch(runtime, event);
  };

  use = (definition: Definition): unknown => {
    if (!definition?.["~use"]) throw invalidSystem("use() needs a query or a mutation.");
    return definition["~use"](this[RUNTIME] as never);
  };

  subscribe = (keys: string[], listener: () => unknown): () => void =>
    subscribe(this[RUNTIME], keys, listener);

  watch = (
    key: string,
    listener: (value: unknown, previous: unknown) => unknown,
    options?: { equalityFn?(a: unknown, b: unknown): boolean },
  ): () => void => {
    const runtime = this[RUNTIME];
    return runtime.addCleanup(watch(runtime, runtime.node(key), listener, options?.equalityFn));
  };

  when = (predicate: (facts: Values) => unknown, options?: { timeout?: number }): Promise<void> => {
    const runtime = this[RUNTIME];
    const holds = () => {
      // The predicate may look for a module that has yet to be registered.
      read(runtime.shape);
      return predicate(this.facts);
    };
    return when(runtime, holds, options?.timeout);
  };
}

/** The code that a module carries, which is the same for all modules. */
function supportOf([namespace, module]: ModuleEntry): ModuleSupport {
  if (!module?.[MODULE_SUPPORT]) throw notAModule(namespace);
  return module[MODULE_SUPPORT];
}

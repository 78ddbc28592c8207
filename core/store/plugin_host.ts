import { catchRejection, untracked } from "../graph/mod.ts";
import type { Hooks } from "./hooks.ts";
import { holdFor } from "./lifecycle.ts";
import type { Runtime } from "./runtime.ts";
import { onChanges } from "./subscriptions.ts";

type Hook = (...args: unknown[]) => unknown;

/** Other names for hooks. */
const ALIASES: Record<string, string | undefined> = {
  onRequirement: "onRequirementCreated",
  onHistoryNavigate: "onTimeTravel",
};

/** Merges plugins into the runtime's `hooks`, so that a plugin that throws harms nothing else. */
export class PluginHost {
  readonly #runtime: Runtime;
  #plugins: Hooks[] = [];
  #stopListening: (() => void) | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /**
   * Adds a plugin, replacing any with the same name. Returns a function that removes the plugin.
   */
  use(plugin: Hooks): () => void {
    const { name } = plugin;
    const others = this.#plugins.filter((other) => !name || other.name !== name);
    this.#merge([...others, plugin]);
    return () => this.#merge(this.#plugins.filter((other) => other !== plugin));
  }

  #merge(plugins: Hooks[]): void {
    const { hooks } = this.#runtime;
    const merged = hooks as Record<string, Hook | undefined>;
    this.#plugins = plugins;
    for (const name in merged) merged[name] = undefined;
    for (const plugin of plugins) {
      for (const name of hookNames(plugin)) {
        const key = ALIASES[name] ?? name;
        merged[key] = guardedHook(this.#runtime, plugin, name, merged[key]);
      }
    }
    if (hooks.onFactSet || hooks.onFactsBatch) {
      this.#stopListening ??= onChanges(this.#runtime, (changes) => {
        for (const { key, value, prev } of changes) hooks.onFactSet?.(key, value, prev);
        hooks.onFactsBatch?.(changes);
      });
    } else {
      this.#stopListening?.();
      this.#stopListening = undefined;
    }
  }
}

/**
 * Returns a hook that calls the `earlier` plugins' hook, then this plugin's, and reports errors.
 */
function guardedHook(runtime: Runtime, plugin: Hooks, name: string, earlier?: Hook): Hook {
  const report = (error: unknown) => {
    // An `onError` that fails cannot be told of its own failure.
    if (name === "onError") console.error(error);
    else runtime.errors.reportThrown("plugin", plugin.name ?? name, error);
  };
  return (...args) => {
    earlier?.(...args);
    try {
      const result = untracked(() => (plugin as Record<string, Hook>)[name](...args));
      if (name === "onInit") holdFor(runtime, result);
      catchRejection(result, report);
    } catch (error) {
      report(error);
    }
  };
}

/** Lists a plugin's hooks. Inherited ones count, since a plugin may be an instance of a class. */
function hookNames(plugin: object): string[] {
  const names = new Set<string>();
  for (let level = plugin; level; level = Object.getPrototypeOf(level)) {
    for (const name of Object.getOwnPropertyNames(level)) names.add(name);
  }
  return [...names].filter((name) =>
    name.startsWith("on") && typeof (plugin as Record<string, unknown>)[name] === "function"
  );
}

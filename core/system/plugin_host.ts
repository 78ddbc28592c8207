import type { FactChange } from "../graph/change_log.ts";
import { catchRejection } from "../graph/listener.ts";
import { untracked } from "../graph/node.ts";
import type { Reconciler } from "../reconcile/reconciler.ts";
import type { Hooks } from "../reconcile/spec.ts";

type Hook = (...args: unknown[]) => unknown;

/** What plugins need of a system. */
interface Runtime {
  readonly reconciler: Reconciler;
  onChanges(listener: (changes: FactChange[]) => unknown): () => void;
  holdFor(load: unknown): void;
}

/** Other names for hooks. */
const ALIASES: Record<string, string | undefined> = {
  onRequirement: "onRequirementCreated",
  onHistoryNavigate: "onTimeTravel",
};

/** Merges plugins into the reconciler's `hooks`, so that one which throws harms nothing else. */
export class PluginHost {
  readonly #runtime: Runtime;
  #plugins: Hooks[] = [];
  #stopListening: (() => void) | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /** Adds a plugin, in place of any with the same name. Gives the way to take it out. */
  use(plugin: Hooks): () => void {
    const { name } = plugin;
    const others = this.#plugins.filter((other) => !name || other.name !== name);
    if (others.length < this.#plugins.length) {
      console.warn(`Plugin "${name}" is given twice. The later one replaces the earlier.`);
    }
    this.#merge([...others, plugin]);
    return () => this.#merge(this.#plugins.filter((other) => other !== plugin));
  }

  #merge(plugins: Hooks[]): void {
    const runtime = this.#runtime;
    const { hooks } = runtime.reconciler;
    const merged = hooks as Record<string, Hook | undefined>;
    this.#plugins = plugins;
    for (const name in merged) merged[name] = undefined;
    for (const plugin of plugins) {
      for (const name of hookNames(plugin)) {
        const hook = this.#guarded(plugin, name);
        const key = ALIASES[name] ?? name;
        const earlier = merged[key];
        merged[key] = earlier ? (...args) => (earlier(...args), hook(...args)) : hook;
      }
    }
    if (hooks.onFactSet || hooks.onFactsBatch) {
      this.#stopListening ??= runtime.onChanges((changes) => {
        for (const { key, value, prev } of changes) hooks.onFactSet?.(key, value, prev);
        hooks.onFactsBatch?.(changes);
      });
    } else {
      this.#stopListening?.();
      this.#stopListening = undefined;
    }
  }

  #guarded(plugin: Hooks, name: string): Hook {
    const runtime = this.#runtime;
    const report = (error: unknown) => {
      // An `onError` that fails cannot be told of its own failure.
      if (name === "onError") console.error(error);
      else runtime.reconciler.boundary.reportThrown("plugin", plugin.name ?? name, error);
    };
    return (...args) => {
      try {
        const result = untracked(() => (plugin as Record<string, Hook>)[name](...args));
        if (name === "onInit") runtime.holdFor(result);
        catchRejection(result, report);
      } catch (error) {
        report(error);
      }
    };
  }
}

/** A plugin may be an instance of a class, whose methods are not its own keys. */
function hookNames(plugin: object): string[] {
  const names = new Set<string>();
  for (let level = plugin; level; level = Object.getPrototypeOf(level)) {
    for (const name of Object.getOwnPropertyNames(level)) names.add(name);
  }
  return [...names].filter((name) =>
    name.startsWith("on") && typeof (plugin as Record<string, unknown>)[name] === "function"
  );
}

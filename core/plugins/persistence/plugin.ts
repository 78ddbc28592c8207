import { type Runtime, runtimeOf } from "../../store/mod.ts";
import { saveBeforeSending } from "./gate.ts";
import { Keeper } from "./keeper.ts";
import { isStorage, namespaced, type Settings, settingsOf } from "./options.ts";
import { Reporter } from "./reporter.ts";
import type { PersistenceOptions, PersistencePlugin, PersistenceStorage } from "./types.ts";

/**
 * Loads facts from a storage before the first pass, and saves them as they change. Stored text that
 * it cannot use is left alone or copied aside, never lost.
 *
 * ```ts no-run
 * import { createModule, createSystem, t } from "@setpoint/core";
 * import { persistencePlugin } from "@setpoint/core/plugins";
 *
 * const prefs = createModule("prefs", { schema: { facts: { theme: t.string().default("dark") } } });
 * const system = createSystem({ module: prefs, plugins: [persistencePlugin({ key: "prefs" })] });
 * system.facts.theme = "light";
 * ```
 */
export function persistencePlugin(options: PersistenceOptions): PersistencePlugin {
  const given = settingsOf(options);
  const keepers = new Set<Keeper>();
  // It has no `name`, since a plugin replaces its namesake and a system may well need two of these.
  return {
    onInit(system) {
      const runtime = runtimeOf(system);
      const settings = runtime.isNamespaced ? namespaced(given) : given;
      const reporter = new Reporter(runtime, settings);
      const storage = settings.storage || defaultStorage(reporter);
      if (!storage) return;
      const keeper = new Keeper(runtime, settings, reporter, storage);
      keepers.add(keeper);
      saveBeforeSending(runtime, keeper);
      runtime.plugins.use({
        onStop: keeper.save,
        onModuleRegister(namespace) {
          checkNames(runtime, settings, reporter, namespace);
          keeper.addModule(namespace);
        },
      });
      runtime.own(async () => {
        await keeper.close();
        keepers.delete(keeper);
      });
      checkNames(runtime, settings, reporter);
      return keeper.load();
    },
    async flush() {
      await Promise.all([...keepers].map((keeper) => keeper.save()));
    },
  };
}

function defaultStorage(reporter: Reporter): PersistenceStorage | undefined {
  try {
    if (!hasServerStorage() && isStorage(globalThis.localStorage)) return localStorage;
  } catch (error) {
    // A browser that blocks storage throws at the mere mention of it.
    reporter.loadFailed(error);
  }
}

/** Whether `localStorage` is Deno's or Node's own, which all of a server's users would share. */
function hasServerStorage(): boolean {
  if ("document" in globalThis || !("Storage" in globalThis)) return false;
  if ("Deno" in globalThis) return globalThis.localStorage instanceof Storage;
  // Node warns when its own is read. Assigning a polyfill replaces the getter.
  return !!Object.getOwnPropertyDescriptor(globalThis, "localStorage")?.get;
}

/** A misspelt inclusion would not be saved, and a misspelt exclusion would store a secret. */
function checkNames(runtime: Runtime, settings: Settings, reporter: Reporter, only?: string): void {
  for (const option of ["include", "exclude"] as const) {
    for (const key of settings[option] ?? []) {
      const [instance, name] = runtime.locate(key);
      // A module that is not registered yet is checked when it is.
      const isDue = only ? instance?.namespace === only : instance || !key.includes(".");
      if (!isDue || runtime.facts.has(key) || instance?.namespace && name === "*") continue;
      const hint = runtime.isNamespaced ? '. Write "module.fact" or "module.*"' : "";
      reporter.report("UNKNOWN_NAME", `"${option}" has "${key}", which is not a fact${hint}`);
    }
  }
}

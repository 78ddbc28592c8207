import { type Runtime, runtimeOf } from "../../store/mod.ts";
import { defaultStorage } from "./default_storage.ts";
import { checkOptions, type Settings, settingsOf } from "./options.ts";
import { createPersister, type Persister } from "./persister.ts";
import { createReporter, type Reporter } from "./reporter.ts";
import type { PersistenceOptions, PersistencePlugin } from "./types.ts";

/**
 * Loads facts from a storage as the store is made, and saves them as they change. Stored text that
 * it cannot use is left alone or copied aside, never lost.
 *
 * ```ts no-run
 * import { createModule, createStore, t } from "@setpoint/core";
 * import { persistencePlugin } from "@setpoint/core/plugins";
 *
 * const prefs = createModule("prefs", { schema: { facts: { theme: t.string().default("dark") } } });
 * const store = createStore({ module: prefs, plugins: [persistencePlugin({ key: "prefs" })] });
 * store.facts.theme = "light";
 * ```
 */
export function persistencePlugin(options: PersistenceOptions): PersistencePlugin {
  checkOptions(options);
  const persisters = new Set<Persister>();
  // It has no `name`, since a plugin replaces its namesake and a store may well need two of these.
  return {
    storesFacts: true,
    onInit(store) {
      const runtime = runtimeOf(store);
      const settings = settingsOf(options, runtime);
      const reporter = createReporter(runtime, settings);
      let { storage } = settings;
      try {
        storage ||= defaultStorage();
      } catch (error) {
        reporter.loadFailed(error);
      }
      if (!storage || storage.isUnavailable) return;
      const persister = createPersister(runtime, settings, reporter, storage);
      persisters.add(persister);
      const checkNames = (only?: string) =>
        reportUnknownNames(runtime, options, settings, reporter, only);
      runtime.plugins.use({
        onStop: () => persister.save(),
        onModuleRegister(namespace) {
          checkNames(namespace);
          persister.addFacts();
        },
      });
      runtime.addCleanup(async () => {
        await persister.close();
        persisters.delete(persister);
      });
      checkNames();
      return persister.load();
    },
    async flush() {
      await Promise.all([...persisters].map((persister) => persister.save()));
    },
  };
}

/** A misspelt inclusion would not be saved, and a misspelt exclusion would store a secret. */
function reportUnknownNames(
  runtime: Runtime,
  options: PersistenceOptions,
  settings: Settings,
  reporter: Reporter,
  only: string | undefined,
): void {
  for (const option of ["include", "exclude"] as const) {
    settings[option]?.forEach((key, index) => {
      // A definition may come into use at any time, and is all that a store with no module can mean.
      if (typeof options[option]![index] !== "string" || runtime.instances.size === 0) return;
      const [instance, name] = runtime.locate(key);
      // A module that is not registered yet is checked when it is.
      const isDue = only ? instance?.namespace === only : instance || !key.includes(".");
      if (!isDue || runtime.facts.has(key) || instance?.namespace && name === "*") return;
      const hint = runtime.isNamespaced ? '"module.fact", "module.*"' : "a fact's name";
      reporter.report(
        "UNKNOWN_NAME",
        `"${option}" has "${key}", which is not a fact. Give ${hint} or a query or mutation itself`,
      );
    });
  }
}

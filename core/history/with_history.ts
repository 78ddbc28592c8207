import { freezing } from "./freeze.ts";
import { schedulerOf } from "../scheduler/mod.ts";
import type { Feature } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { createTimeTravel, type HistorySettings, type Timeline } from "./time_travel.ts";
import type { HistoryConfig, Runtime } from "../store/mod.ts";

/** Adds `history`, which is undo and redo for users, and `debug`, which is time travel and freezing. */
export const withHistory: Feature<"withHistory"> = { name: "withHistory", install };

function install(runtime: Runtime): void {
  const { debug, history, zeroConfig } = runtime.options;
  const hasDebug = debug?.timeTravel ?? zeroConfig;
  Object.assign(runtime.store, { debug: null, history: null });
  if (debug?.freeze ?? zeroConfig) {
    const { checkFor } = runtime;
    runtime.checkFor = (fits) => freezing(checkFor(fits));
  }
  if (!hasDebug && !history) return;

  const scheduler = schedulerOf(runtime);
  const timelines: Timeline[] = [];
  const open = (name: "debug" | "history", settings: HistorySettings) => {
    const timeline = createTimeTravel(runtime, settings);
    timelines.push(timeline);
    Object.assign(runtime.store, { [name]: timeline.controls });
  };
  const record = () => timelines.forEach((timeline) => timeline.record());
  let isRecording = false;
  runtime.extensions.push({
    onCreate() {
      const maxSnapshots = debug?.maxSnapshots ?? 100;
      if (hasDebug) {
        open("debug", { maxSnapshots, isDebug: true, tellsPlugins: true, isChosen: () => true });
      }
      if (history) {
        const settings = settingsFrom(runtime, history === true ? {} : history);
        open("history", { ...settings, isDebug: false, tellsPlugins: !hasDebug });
      }
    },
    onActivate() {
      if (!isRecording) {
        // Steps are recorded in passes, so every change needs a pass, even one that no constraint
        // reads.
        runtime.taps.push(() => scheduler.schedule());
        scheduler.steps.push({ hasWork: true, publish: record });
      }
      isRecording = true;
      record();
    },
    onReset() {
      for (const { controls } of timelines) controls.clear();
    },
  });
}

function settingsFrom(
  runtime: Runtime,
  { include, exclude, maxSnapshots = 100 }: HistoryConfig,
): Pick<HistorySettings, "maxSnapshots" | "isChosen"> {
  if (!(maxSnapshots >= 1)) refuse("maxSnapshots", "1 or more");
  for (const [option, names = []] of Object.entries({ include, exclude })) {
    if (!Array.isArray(names)) refuse(option, "a list of fact names");
    for (const key of names) {
      const [instance, name] = runtime.locate(key);
      const isKnown = instance
        ? instance.factsByName.has(name) || instance.namespace && name === "*"
        // A key in an unknown namespace is allowed, since its module may be registered later.
        : /\.|::/.test(key);
      if (!isKnown) {
        throw new SetpointError(
          "UNKNOWN_NAME",
          `"history.${option}" has "${key}", which is not a fact.`,
        );
      }
    }
  }
  return {
    maxSnapshots,
    isChosen({ key }) {
      const matches = (given: string) => {
        const name = runtime.fullKey(given);
        return name === key || name.endsWith(".*") && key.startsWith(name.slice(0, -1));
      };
      return (!include || include.some(matches)) && !exclude?.some(matches);
    },
  };
}

function refuse(option: string, expected: string): never {
  throw new SetpointError("INVALID_OPTION", `"history.${option}" must be ${expected}.`);
}

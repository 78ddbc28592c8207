import type { TimeTravel } from "../contract/history.ts";
import { SetpointError } from "../error.ts";
import { createTimeTravel, type HistorySettings } from "../history/time_travel.ts";
import type { HistoryConfig } from "./options.ts";
import type { Runtime } from "./runtime.ts";

/** A system's `debug` and `history`, each `null` unless it is turned on. */
export interface Histories {
  debug: TimeTravel | null;
  history: TimeTravel | null;
  /** Takes the first step, and has each pass record the next. */
  start: (() => void) | undefined;
}

/** Makes the histories that a system's options ask for. */
export function createHistories(runtime: Runtime): Histories {
  const { reconciler, options: { debug, history, zeroConfig } } = runtime;
  const hasDebug = debug?.timeTravel ?? zeroConfig;
  const records: (() => void)[] = [];
  const open = (settings: HistorySettings) => {
    const { controls, record } = createTimeTravel(runtime, settings);
    records.push(record);
    return controls;
  };
  const start = () => {
    // A change that no constraint reads still needs a pass, to be recorded in.
    if (!reconciler.afterPass) runtime.taps.push(() => reconciler.schedule());
    (reconciler.afterPass = () => records.forEach((record) => record()))();
  };
  const maxSnapshots = debug?.maxSnapshots ?? 100;
  return {
    debug: hasDebug
      ? open({ maxSnapshots, isDebug: true, isHeard: true, isChosen: () => true })
      : null,
    history: history
      ? open({
        ...choicesOf(runtime, history === true ? {} : history),
        isDebug: false,
        isHeard: !hasDebug,
      })
      : null,
    start: records[0] && start,
  };
}

function choicesOf(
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
        // Its module may be registered later.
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

import type { System } from "../../contract/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { isObject, isThenable } from "../../graph/mod.ts";
import { checkCounts, checkDurations, checkOption } from "../../plugins/internal.ts";
import type { OptionsSpec } from "../../store/mod.ts";
import { warnOfUnknownKeys } from "../../unknown_keys.ts";
import type { ExploreOptions, Fault } from "./types.ts";

type Options = ExploreOptions<System, object>;
type Defaulted =
  | "services"
  | "actions"
  | "always"
  | "settled"
  | "faults"
  | "depth"
  | "maxSchedules";

/** The options of a search, checked and with their defaults. */
export type Plan = Options & Required<Pick<Options, Defaulted | "seed" | "timeoutMs">> & {
  /** What is passed on to `createSystem`. */
  system: OptionsSpec;
};

const FAULTS: readonly Fault[] = ["fail", "lostReply", "reload"];

const OWN_OPTIONS =
  "services actions always settled faults setup given plugins persistence depth " +
  "maxSchedules seed replay signal timeoutMs onProgress";
const SYSTEM_OPTIONS = "module modules initialFacts initOrder validate tickMs zeroConfig trace " +
  "debug history errorBoundary";

/** The error for a mistake in the test itself. */
export function invalidTest(problem: string, cause?: unknown): SetpointError {
  return new SetpointError("INVALID_TEST", problem, cause === undefined ? cause : { cause });
}

/** Checks the options and fills in the defaults. */
export function planOf(options: unknown): Plan {
  checkOption(isObject(options), "explore's argument", "an object", options);
  const plan: Plan = {
    services: () => ({}),
    actions: {},
    always: {},
    settled: {},
    faults: [],
    depth: 6,
    maxSchedules: 10_000,
    seed: 1,
    timeoutMs: Infinity,
    system: {},
  };
  warnOfUnknownKeys("explore()", options, `${OWN_OPTIONS} ${SYSTEM_OPTIONS}`);
  for (const [target, names] of [[plan, OWN_OPTIONS], [plan.system, SYSTEM_OPTIONS]] as const) {
    for (const name of names.split(" ")) {
      const value = (options as Record<string, unknown>)[name];
      if (value !== undefined) Object.assign(target, { [name]: value });
    }
  }
  checkPlan(plan);
  return plan;
}

/** Calls the `services` option for a new set of fakes. */
export function fakesOf({ services }: Plan): object {
  let fakes: unknown;
  try {
    fakes = services();
  } catch (error) {
    throw invalidTest(`"services" threw: ${messageOf(error)}`, error);
  }
  if (isObject(fakes) && !isThenable(fakes)) return fakes;
  throw invalidTest('"services" must return an object at once, as in () => ({ … }).');
}

function checkPlan(plan: Plan): void {
  const { system, faults, depth, maxSchedules, seed, timeoutMs, replay = "", signal } = plan;
  const check = (fits: boolean, option: keyof Plan, expected: string) =>
    checkOption(fits, `explore's ${option}`, expected, plan[option]);
  if (!system.module === !system.modules) {
    throw invalidTest('explore() needs "module" or "modules".');
  }
  for (const option of ["services", "plugins"] as const) {
    const fits = plan[option] === undefined || typeof plan[option] === "function";
    check(fits, option, "a function that makes them afresh for each schedule");
  }
  for (const option of ["setup", "given", "onProgress"] as const) {
    check(plan[option] === undefined || typeof plan[option] === "function", option, "a function");
  }
  for (const option of ["actions", "always", "settled"] as const) {
    const named = plan[option];
    check(typeof named === "object" && !!named, option, "an object of functions by name");
    for (const [name, fn] of Object.entries(named)) {
      checkOption(typeof fn === "function", `explore's ${option}.${name}`, "a function", fn);
    }
  }
  const areFaults = Array.isArray(faults) && faults.every((fault) => FAULTS.includes(fault));
  check(areFaults, "faults", `a list of "${FAULTS.join('", "')}"`);
  check(Number.isInteger(depth) && depth >= 0, "depth", "a whole number, 0 or more");
  if (maxSchedules !== Infinity) checkCounts("explore", { maxSchedules });
  check(Number.isInteger(seed), "seed", "a whole number");
  checkDurations("explore", { timeoutMs });
  check(typeof replay === "string", "replay", "the text that a failure gave");
  check(!signal || typeof signal.aborted === "boolean", "signal", "an AbortSignal");
  if (Object.keys({ ...plan.always, ...plan.settled }).length === 0) {
    throw invalidTest(
      'explore() has no rules to check. Give at least one in "always" or "settled".',
    );
  }
}

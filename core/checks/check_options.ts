import { warnOfUnknownKeys } from "../unknown_keys.ts";
import type { Runtime } from "../store/mod.ts";

/** The options of `createSystem`, with spaces between. */
export const SYSTEM_OPTIONS =
  "module modules plugins services initialFacts initOrder validate clock tickMs zeroConfig " +
  "trace debug history errorBoundary queries mutations";

/** Warns of unknown options of `createStore` or `createSystem`. */
export function checkOptions({ options, store }: Runtime): void {
  const { debug, errorBoundary, history } = options;
  const maker = "whenReady" in store ? "createSystem()" : "createStore()";
  warnOfUnknownKeys(maker, options, `${SYSTEM_OPTIONS} features`);
  warnOfUnknownKeys('"debug"', debug, "timeTravel maxSnapshots freeze");
  warnOfUnknownKeys('"history"', history, "include exclude maxSnapshots");
  warnOfUnknownKeys(
    '"errorBoundary"',
    errorBoundary,
    "onError onConstraintError onResolverError onEffectError onDerivationError retryLater",
  );
  warnOfUnknownKeys('"retryLater"', errorBoundary?.retryLater, "delayMs maxRetries");
  const names = (options.plugins ?? []).map((plugin) => plugin.name);
  for (const [index, name] of names.entries()) {
    if (!name || names.indexOf(name) === index) continue;
    console.warn(`Plugin "${name}" is given twice. The later one replaces the earlier.`);
  }
}

import { warnOfUnknownKeys } from "../../unknown_keys.ts";
import { invalidOption } from "../storage/kv_store.ts";
import type { OptionsSpec } from "../system_access.ts";
import type { DurableOptions, ResolverLimit } from "../types.ts";

/** Throws unless `limits` gives usable bounds to resolvers that exist. */
export function checkLimits(limits: DurableOptions["limits"], system: OptionsSpec): void {
  if (limits === undefined) return;
  if (!limits || typeof limits !== "object" || Array.isArray(limits)) {
    throw invalidOption(
      'durableSystems() needs "limits" to be an object such as { charge: { concurrency: 5 } }.',
    );
  }
  const known = resolverIdsOf(system);
  for (const [id, limit] of Object.entries(limits)) {
    if (!known.includes(id)) {
      throw invalidOption(
        `durableSystems() has a limit for "${id}", but there is no such resolver. ` +
          `The resolvers are: ${known.join(", ") || "none"}.`,
      );
    }
    warnOfUnknownKeys(`The limit of "${id}"`, limit, "concurrency rateLimit");
    const need = unmetNeedOf(Object(limit));
    if (need) throw invalidOption(`durableSystems() needs the limit of "${id}" to have ${need}.`);
  }
}

function resolverIdsOf({ module, modules }: OptionsSpec): string[] {
  if (!modules) return Object.keys(module?.resolvers ?? {});
  return Object.entries(modules).flatMap(([namespace, each]) =>
    Object.keys(each?.resolvers ?? {}).map((name) => `${namespace}.${name}`)
  );
}

function unmetNeedOf({ concurrency, rateLimit }: ResolverLimit): string | undefined {
  if (concurrency === undefined && rateLimit === undefined) {
    return 'a "concurrency" or a "rateLimit"';
  }
  if (concurrency !== undefined && !isCount(concurrency)) {
    return 'a "concurrency" that is a whole number above 0';
  }
  if (rateLimit === undefined) return;
  const { runs, perMs } = Object(rateLimit);
  if (!isCount(runs) || !Number.isFinite(perMs) || perMs <= 0) {
    return 'a "rateLimit" with a whole number of "runs" and a "perMs", both above 0';
  }
}

export function isCount(value: number): boolean {
  return value === Infinity || Number.isInteger(value) && value > 0;
}

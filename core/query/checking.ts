import { SetpointError } from "../error.ts";
import { mismatch } from "../schema/mod.ts";
import type { Target } from "./backend.ts";

type DefinitionCheck = (maker: string, fn: unknown, options: object) => void;

/** Checks each new definition, in a program that imports `withChecks` or `createSystem`. */
export let checkDefinition: DefinitionCheck | undefined;

/** Has every definition checked from now on. */
export function checkDefinitionsWith(check: DefinitionCheck): void {
  checkDefinition = check;
}

/** The error for a definition, or what one of its functions gives, that is not as it has to be. */
export function invalidDefinition(where: string, expected: string, value: unknown): SetpointError {
  return new SetpointError("INVALID_MODULE", `${where}: ${mismatch(expected, value)}.`);
}

/** Returns `list`, which has to hold only patches or only targets. */
export function checkTargets(where: string, list: unknown, arePatches: boolean): Target[] {
  const fits = (target: Target) => target?.definition && !!target.change === arePatches;
  if (Array.isArray(list) && list.every(fits)) return list;
  const expected = `a list of ${arePatches ? "patches" : "queries or entries"}`;
  throw invalidDefinition(
    where,
    expected,
    Array.isArray(list) ? list.find((it) => !fits(it)) : list,
  );
}

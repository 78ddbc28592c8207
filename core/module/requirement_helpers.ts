/**
 * Small helpers that programs written for Directive import.
 *
 * @module
 */
import type { None } from "./schema.ts";

/** The values of a retry policy's `backoff`, by name. */
export const Backoff = { None: "none", Linear: "linear", Exponential: "exponential" } as const;

/** Returns a function that makes requirements of one type: `req("LOAD")({ id: 1 })`. */
export function req<Type extends string>(
  type: Type,
): <Payload extends object = None>(payload?: Payload) => Omit<Payload, "type"> & { type: Type } {
  return (payload) => ({ ...payload!, type });
}

/** Returns a predicate for a resolver's `requirement` that matches one type. */
export function forType<R extends { type: string }>(
  type: R["type"],
): (requirement: { type: string }) => requirement is R {
  return (requirement): requirement is R => requirement.type === type;
}

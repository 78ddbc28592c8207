import type { Collection } from "../../contract/mod.ts";
import type {
  ConstraintDef,
  ConstraintSpec,
  EachDef,
  ModuleSchema,
  None,
  Reader,
  RequirementOf,
  Values,
  WordedConstraint,
} from "../../module/mod.ts";
import { KEYED } from "../../graph/mod.ts";
import type { ConstraintMaker } from "../requesters/constraint.ts";
import { SetpointError } from "../../error.ts";
import { EachConstraint, type Items } from "./each_constraint.ts";

/** The items of an iterable, or the keys of a collection. */
export type ItemOf<List> = List extends Collection<infer Key, infer _> ? Key
  : List extends Iterable<infer Item> ? Item
  : never;

/** What `each` gives, to those who look at a module that has not started. */
export interface Expandable {
  /** The definitions of the items that there are now. */
  expand(facts: Values, derive: Values): ConstraintSpec[];
}

/**
 * Makes a constraint for each item, so that items are cancelled, parked and woken one by one.
 * `items` gives any iterable, or a collection for its keys. Items compare by value.
 *
 * ```ts
 * import { collection, createModule, each, t } from "@setpoint/core";
 *
 * createModule("people", {
 *   schema: { facts: { ids: t.array<number>().default([]), names: collection<number, string>() } },
 *   constraints: {
 *     named: each((facts) => facts.ids, (id) => ({
 *       when: (facts) => !facts.names.has(id),
 *       require: { type: "LOAD", id },
 *     })),
 *   },
 * });
 * ```
 */
export function each<S extends ModuleSchema, List extends Iterable<unknown>, C = undefined>(
  items: Reader<S, C, List>,
  build: (item: ItemOf<List>) => ConstraintDef<S, RequirementOf<S>, C>,
): EachDef<S, C>;
/** Takes nothing: it is here to shorten the compiler's errors. */
export function each(items: never, build: never): never;
/** Takes nothing: it is here to shorten the compiler's errors. */
export function each(items: never, build: never, _?: never): never;
/** Takes nothing that the first form does not: it is here to word the compiler's errors. */
export function each<
  S extends ModuleSchema,
  List extends Iterable<unknown>,
  C = undefined,
  const Given = None,
>(
  items: Reader<S, C, List>,
  build: (item: ItemOf<List>) => WordedConstraint<S, C, Given>,
): EachDef<S, C>;
export function each(items: unknown, build: unknown): unknown {
  if (typeof items !== "function" || typeof build !== "function") {
    throw new SetpointError("INVALID_MODULE", "each() needs two functions: items, then build.");
  }
  const define = build as (item: unknown) => ConstraintSpec;
  const make: ConstraintMaker = (scope, id) =>
    new EachConstraint(scope, id, items as Items, define);
  const expand: Expandable["expand"] = (facts, derive) => {
    const list = (items as Items)(facts, derive) as Map<unknown, unknown>;
    return Array.from(KEYED in list ? list.keys() : list, (item) => define(item));
  };
  return Object.assign(make, { expand });
}

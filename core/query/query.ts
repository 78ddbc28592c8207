import { type Check, isObject } from "../graph/mod.ts";
import type { NoInference } from "../no_inference.ts";
import { checkerOf, mismatch } from "../schema/mod.ts";
import { argumentOf } from "./argument.ts";
import type { Change, Target } from "./backend.ts";
import { Cache } from "./cache.ts";
import { invalidDefinition } from "./checking.ts";
import { define, type Kind, type Options } from "./define.ts";
import { Entry } from "./entry.ts";
import type { SentResponse } from "./entry_data.ts";
import { isSame } from "./overlap.ts";
import type { AnyFacts, AnyServices, QueryContext, QueryDef, QueryOptions } from "./types.ts";

/**
 * Defines a query, whose entries, one for each argument, load themselves while they have subscribers.
 *
 * ```ts
 * import { createStore } from "@setpoint/core";
 * import { query } from "@setpoint/core/query";
 *
 * const square = query((n: number) => Promise.resolve(n * n));
 * using store = createStore();
 * store.start();
 * await store.use(square).load(7); // 49
 * ```
 */
export function query<Arg = void, Data = unknown, Services = AnyServices, Facts = AnyFacts>(
  load: (arg: Arg, context: QueryContext<Services, Facts>) => Data | PromiseLike<Data>,
  options: QueryOptions<NoInference<Data>> = {},
): QueryDef<Arg, Data> {
  return defineQuery("query", load, options as Options, Cache, Entry);
}

/** Defines a query of any kind. `checkData` checks an entry's data, by default against `schema`. */
export function defineQuery(
  maker: string,
  load: unknown,
  options: Options,
  Table: Kind["Table"],
  Row: Kind["Row"],
  checkData: Check | undefined = options.schema && checkerOf(options.schema),
): never {
  const rowFits: Check = (row) => {
    const { data, updatedAt, error } = Object(row) as SentResponse;
    if (Number.isFinite(updatedAt)) return checkData?.(data);
    return error === undefined ? mismatch("{ data, updatedAt }", row) : undefined;
  };
  const definition = define(maker, load, options, { kind: "query", Table, Row, rowFits });
  const at = (arg: unknown): Target => ({ definition, only: [argumentOf("a query", arg)] });
  Object.defineProperty(definition, "definition", { value: definition });
  return Object.assign(definition, {
    at,
    where: (part: unknown): Target => ({
      definition,
      test: typeof part === "function" ? part as Target["test"] : (arg) => hasPart(arg, part),
    }),
    patch: (arg: unknown, change: Change): Target => ({ ...at(arg), change: checked(change) }),
    patchAll: (change: Change): Target => ({ definition, change: checked(change) }),
  }) as never;
}

/** Whether an argument has the fields, or starts with the items, that `part` has. */
function hasPart(arg: unknown, part: unknown): boolean {
  if (part === undefined || isSame(arg, part)) return true;
  if (!isObject(arg) || !isObject(part)) return false;
  const keys = Object.keys(part);
  // Dates, Sets and Maps have no keys, and match only as a whole.
  return (keys.length > 0 || part.constructor === Object) &&
    keys.every((key) => hasPart(arg[key], part[key]));
}

/** A patch's function, which throws if it forgets to return the data. */
function checked(change: Change): Change {
  return (data, arg) => {
    const next = typeof change === "function" ? change(data, arg) : undefined;
    if (next !== undefined) return next;
    throw invalidDefinition("A patch", "a function that returns the data", next);
  };
}

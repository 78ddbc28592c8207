import { type Check, type Installer, valueKey } from "../graph/mod.ts";
import { mismatch } from "../schema/mod.ts";
import { type Instance, type Runtime, standaloneNames } from "../store/mod.ts";
import { checkDefinition } from "./checking.ts";
import { clientOf } from "./client.ts";
import type { Row } from "./row.ts";
import type { Table } from "./table.ts";
import type { BatchedQueryOptions, MutationOptions, PagedQueryOptions } from "./types.ts";

/** The options of any kind of definition. */
export type Options = Partial<
  & BatchedQueryOptions
  & PagedQueryOptions<unknown, unknown, unknown>
  & MutationOptions<unknown, unknown>
>;

/** Those options with their defaults. */
export type Settings = Options & { staleMs: number; keepMs: number };

/** What tells one kind of definition from another. */
export interface Kind {
  readonly kind: "query" | "mutation";
  readonly Table: new (...args: ConstructorParameters<typeof Table>) => Table;
  readonly Row: new (table: never, id: string, item: unknown) => Row;
  /** The check of one stored row. */
  readonly rowFits: Check;
}

/** A query's or a mutation's definition at run time. It holds no state. */
export interface Definition extends Kind, Installer {
  readonly name: string | undefined;
  readonly fn: (...args: unknown[]) => unknown;
  readonly options: Options;
  /** The check of the whole stored value. */
  readonly check: Check;
  "~use"(runtime: Runtime): unknown;
}

/** Makes a definition. `maker` names the function that the user called, for errors. */
export function define(maker: string, fn: unknown, options: Options, kind: Kind): Definition {
  checkDefinition?.(maker, fn, options);
  standaloneNames.add(options.name);
  const definition: Definition = {
    ...kind,
    name: options.name,
    fn: fn as Definition["fn"],
    options,
    check: checkerOfRows(kind.rowFits),
    install({ key, index, scope }) {
      const instance = scope as Instance;
      return new kind.Table(definition, key, index, instance.runtime, instance);
    },
    "~use": (runtime) => clientOf(runtime).find(definition).node.value,
  };
  return definition;
}

/** The check of a table's whole value: a Map, or the list of pairs that JSON makes of one. */
function checkerOfRows(checkRow: Check): Check {
  return (rows) => {
    if (!(rows instanceof Map || Array.isArray(rows))) return mismatch("a Map", rows);
    for (const pair of rows) {
      if (!Array.isArray(pair)) return mismatch("[key, value] pairs", pair);
      const problem = checkRow(pair[1]);
      if (problem) return `at key ${valueKey(pair[0])}: ${problem}`;
    }
  };
}

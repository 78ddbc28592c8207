import { defineQuery } from "./define.ts";
import type { AnyServices, QueryContext, QueryDef, QueryOptions } from "./types.ts";

/**
 * Declares a fact whose entries, one for each argument, load themselves while they are followed.
 *
 * ```ts
 * import { createModule, createSystem } from "@setpoint/core";
 * import { query } from "@setpoint/core/query";
 *
 * const square = query((n: number) => Promise.resolve(n * n));
 * using system = createSystem({ module: createModule("maths", { schema: { facts: { square } } }) });
 * system.start();
 * await system.facts.square.load(7); // 49
 * ```
 */
export function query<Arg = void, Data = unknown, Services = AnyServices>(
  load: (arg: Arg, context: QueryContext<Services>) => Data | PromiseLike<Data>,
  options?: QueryOptions,
): QueryDef<Arg, Data> {
  return defineQuery("query", load, options, {
    resolver({ host }, checked) {
      const { resolve } = host.mockable({
        resolve: ({ arg }, context) => load(arg as Arg, context as QueryContext<Services>),
      });
      if (!options?.schema) return { resolve };
      return {
        resolve: async (requirement, context) => checked(await resolve!(requirement, context)),
      };
    },
  });
}

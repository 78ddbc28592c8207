import type { BatchResult } from "../module/mod.ts";
import { Cache } from "./cache.ts";
import { defineQuery, invalidAnswer } from "./define.ts";
import type { AnyServices, BatchedQueryOptions, QueryContext, QueryDef } from "./types.ts";

type Result = BatchResult & { value?: unknown };

class BatchedCache extends Cache {
  /** A batch goes on when one entry withdraws, and a load that starts afresh must not join it. */
  override payloadOf(arg: unknown): object {
    return this.withdrawn ? { arg, turn: this.withdrawn } : { arg };
  }

  override dataOf(result: unknown): unknown {
    return (result as Result).value;
  }
}

/**
 * Declares a query that loads many entries in one call. `load` gives an answer for each argument,
 * in their order. An answer that is an `Error` fails its entry alone.
 */
export function batchedQuery<Arg, Answer, Services = AnyServices>(
  load: (
    args: Arg[],
    context: QueryContext<Services>,
  ) => readonly Answer[] | PromiseLike<readonly Answer[]>,
  options?: BatchedQueryOptions,
): QueryDef<Arg, Exclude<Answer, Error>> {
  return defineQuery("batchedQuery", load, options, {
    options: " windowMs maxSize",
    Cache: BatchedCache,
    resolver({ host }, checked) {
      const { resolveBatchWithResults: ask } = host.mockable({
        async resolveBatchWithResults(requirements, context) {
          const args = requirements.map(({ arg }) => arg as Arg);
          const answers = await load(args, context as QueryContext<Services>);
          if (Array.isArray(answers) && answers.length === requirements.length) {
            return Array.from(
              answers,
              (value): Result =>
                value instanceof Error
                  ? { success: false, error: value }
                  : { success: true, value },
            );
          }
          const got = Array.isArray(answers) ? answers.length : "no list";
          throw invalidAnswer(
            host.key,
            `expected ${requirements.length} answers, one for each argument, got ${got}`,
          );
        },
      });
      const check = (result: Result): Result => {
        try {
          if (result.success) checked(result.value);
          return result;
        } catch (error) {
          return { success: false, error };
        }
      };
      return {
        batch: { windowMs: options?.windowMs, maxSize: options?.maxSize },
        resolveBatchWithResults: async (requirements, context) =>
          (await ask!(requirements, context) as Result[]).map(check),
      };
    },
  });
}

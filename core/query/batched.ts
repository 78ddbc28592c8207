import type { BatchResult } from "../module/mod.ts";
import { hasFeature } from "../store/mod.ts";
import type { TaskRunner } from "../task/mod.ts";
import { BatchCollector } from "./batch_collector.ts";
import { Cache, checkResponse, invalidAnswer, retryOfLoads } from "./cache.ts";
import { Context } from "./context.ts";
import type { Options } from "./define.ts";
import { Entry } from "./entry.ts";
import { defineQuery } from "./query.ts";
import { mockable, request, runnerFor } from "./requests.ts";
import type {
  AnyFacts,
  AnyServices,
  BatchedQueryOptions,
  QueryContext,
  QueryDef,
} from "./types.ts";

/** What a batch gives for one of its arguments. */
export type Result = BatchResult & { value?: unknown };

class BatchedCache extends Cache {
  protected override createRunner(): TaskRunner {
    const { resolveBatchWithResults: ask } = mockable(this, {
      resolveBatchWithResults: (tasks, attempt) => this.#ask(tasks.map(({ arg }) => arg), attempt),
    });
    const loadBatch = async (tasks: never[], attempt: object) =>
      (await ask!(tasks, attempt) as Result[]).map((result) => this.#check(result));

    const retry = retryOfLoads(this);
    if (!hasFeature(this.runtime, "withConstraints")) {
      const { join } = new BatchCollector(this, loadBatch);
      return runnerFor(this, {
        retry,
        resolve: join,
        concurrency: undefined,
        rateLimit: undefined,
      });
    }
    // A system batches requirements itself, so that its plugins and its checker see each batch.
    const { windowMs, maxSize } = this.options;
    const batching = { batch: { windowMs, maxSize }, resolveBatchWithResults: loadBatch };
    return unwrapping(runnerFor(this, { retry, ...batching }));
  }

  async #ask(args: unknown[], attempt: object): Promise<Result[]> {
    const answers = await request(this, args, new Context(this, attempt));
    if (!Array.isArray(answers) || answers.length !== args.length) {
      const got = Array.isArray(answers) ? answers.length : "no list";
      const problem = `expected ${args.length} answers, one for each argument, got ${got}`;
      throw invalidAnswer(this.key, problem);
    }
    return Array.from(
      answers,
      (value) =>
        value instanceof Error ? { success: false, error: value } : { success: true, value },
    );
  }

  #check(result: Result): Result {
    try {
      if (result.success) checkResponse(this, result.value);
      return result;
    } catch (error) {
      return { success: false, error };
    }
  }
}

/** Makes a runner of batched requirements give each entry its data alone. */
function unwrapping(runner: TaskRunner): TaskRunner {
  let withdrawn = 0;
  return (payload, onEnd, takesError) => {
    // A batch goes on when one entry withdraws, and a load that starts afresh must not join it.
    const cancel = runner(
      withdrawn ? { ...payload, turn: withdrawn } : payload,
      (outcome) => onEnd("error" in outcome ? outcome : { value: (outcome.value as Result).value }),
      takesError,
    );
    return () => {
      withdrawn++;
      cancel();
    };
  };
}

/**
 * Defines a query that loads many entries in one call. `load` gives a response for each argument,
 * in their order. A response that is an `Error` fails its entry alone.
 */
export function batchedQuery<Arg, Answer, Services = AnyServices, Facts = AnyFacts>(
  load: (
    args: Arg[],
    context: QueryContext<Services, Facts>,
  ) => readonly Answer[] | PromiseLike<readonly Answer[]>,
  options: BatchedQueryOptions<Exclude<Answer, Error>> = {},
): QueryDef<Arg, Exclude<Answer, Error>> {
  return defineQuery("batchedQuery", load, options as Options, BatchedCache, Entry);
}

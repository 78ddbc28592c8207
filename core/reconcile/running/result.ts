import { SetpointError } from "../../error.ts";
import type { BatchResult } from "../../module/mod.ts";
import type { Outcome } from "../../task/mod.ts";
import { NOTHING } from "../containers/bag.ts";
import type { Requester } from "../requesters/requester.ts";
import type { Work } from "../requirements/work.ts";
import type { Run } from "./run.ts";

/** What an attempt came to for one of its requirements. */
export interface Result {
  readonly work: Work;
  readonly outcome: Outcome;
  /** The same outcome, if that is an error. */
  readonly failure: { error: unknown } | undefined;
  /** The callers that are to be told. */
  callers: readonly Requester[];
}

/** An attempt has one outcome for all its requirements, unless `resolveBatchWithResults` returns. */
export function resultsOf({ works, resolver, spec }: Run, ofAttempt: Outcome): Result[] {
  const hasList = resolver.isBatched && spec.resolveBatchWithResults && "value" in ofAttempt;
  const outcomes = hasList ? outcomesIn(ofAttempt.value, works) : undefined;
  const results = new Array<Result>(works.length);
  for (let i = 0; i < works.length; i++) {
    const outcome = outcomes?.[i] ?? ofAttempt;
    const failure = "error" in outcome ? outcome : undefined;
    results[i] = { work: works[i], outcome, failure, callers: NOTHING };
  }
  return results;
}

export function hasFailed(result: Result): boolean {
  return !!result.failure;
}

function outcomesIn(list: unknown, works: readonly Work[]): Outcome[] {
  const isComplete = Array.isArray(list) && list.length === works.length;
  let fallback: SetpointError | undefined;
  return works.map((_, index) => {
    const value: BatchResult | undefined = isComplete ? list[index] : undefined;
    if (value?.success) return { value };
    fallback ??= new SetpointError(
      "BATCH_FAILED",
      isComplete
        ? "A result has neither success nor an error."
        : `Expected ${works.length} results, one for each requirement.`,
    );
    return { error: value?.error ?? fallback };
  });
}

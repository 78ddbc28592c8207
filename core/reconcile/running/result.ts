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

/** An attempt has one `outcome` for all its requirements, unless `resolveBatchWithResults` returns. */
export function resultsOf({ works, resolver, spec }: Run, outcome: Outcome): Result[] {
  if ("error" in outcome || !resolver.isBatched || !spec.resolveBatchWithResults) {
    return works.map((work) => resultOf(work, outcome));
  }
  const list = outcome.value;
  const isComplete = Array.isArray(list) && list.length === works.length;
  let fallback: SetpointError | undefined;
  return works.map((work, index) => {
    const value: BatchResult | undefined = isComplete ? list[index] : undefined;
    if (value?.success) return resultOf(work, { value });
    fallback ??= new SetpointError(
      "BATCH_FAILED",
      isComplete
        ? "A result has neither success nor an error."
        : `Expected ${works.length} results, one for each requirement.`,
    );
    return resultOf(work, { error: value?.error ?? fallback });
  });
}

export function hasFailed(result: Result): boolean {
  return !!result.failure;
}

function resultOf(work: Work, outcome: Outcome): Result {
  return { work, outcome, failure: "error" in outcome ? outcome : undefined, callers: NOTHING };
}

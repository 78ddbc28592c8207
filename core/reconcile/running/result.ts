import { SetpointError } from "../../error.ts";
import type { BatchResult } from "../../module/mod.ts";
import type { Outcome } from "../../task/mod.ts";
import type { Work } from "../requirements/work.ts";
import type { Resolver } from "../resolver.ts";
import type { Run } from "./run.ts";

/** What one attempt came to for each of its requirements. */
export interface Result {
  readonly works: readonly Work[];
  /** What the resolver returned. */
  readonly value: unknown;
  /** The requirements that the attempt failed for, each with its error. */
  readonly failures: ReadonlyMap<Work, unknown> | undefined;
}

/** Of the attempts that return, only one of `resolveBatchWithResults` can have failures. */
export function resultOf({ works, resolver }: Run, outcome: Outcome): Result {
  if ("error" in outcome) {
    const failures = new Map<Work, unknown>();
    for (const work of works) failures.set(work, outcome.error);
    return { works, value: undefined, failures };
  }
  const { value } = outcome;
  return { works, value, failures: hasResults(resolver) ? failuresIn(value, works) : undefined };
}

/** What the callers of a result's requirement number `index` are told. */
export function outcomeAt({ works, value, failures }: Result, index: number): Outcome {
  const work = works[index];
  if (failures?.has(work)) return { error: failures.get(work) };
  return { value: hasResults(work.resolver!) ? (value as unknown[])[index] : value };
}

function failuresIn(value: unknown, works: readonly Work[]): Map<Work, unknown> {
  const isComplete = Array.isArray(value) && value.length === works.length;
  const failures = new Map<Work, unknown>();
  let fallback: SetpointError | undefined;
  works.forEach((work, i) => {
    const result: BatchResult | undefined = isComplete ? value[i] : undefined;
    if (result?.success) return;
    fallback ??= new SetpointError(
      "BATCH_FAILED",
      isComplete
        ? "A result has neither success nor an error."
        : `Expected ${works.length} results, one for each requirement.`,
    );
    failures.set(work, result?.error ?? fallback);
  });
  return failures;
}

function hasResults({ isBatched, spec }: Resolver): boolean {
  return isBatched && !!spec.resolveBatchWithResults;
}

import { SetpointError } from "../../error.ts";
import type { BatchResult } from "../../module/mod.ts";
import type { Resolver } from "../resolver.ts";
import type { Outcome } from "../../task/mod.ts";
import type { Work } from "../wanting/work.ts";

/** What one attempt came to. */
export interface Result {
  /** The requirements that it was for. */
  readonly works: readonly Work[];
  /** What the resolver returned. */
  readonly value: unknown;
  /** Those that it failed for, each with its error. */
  readonly failures: ReadonlyMap<Work, unknown> | undefined;
}

/** Calls whichever of its three functions a resolver uses. */
export function call(
  { spec, isBatched }: Resolver,
  works: readonly Work[],
  context: object,
): unknown {
  if (!isBatched) return spec.resolve!(works[0].requirement, context);
  const requirements = works.map((work) => work.requirement);
  return (spec.resolveBatchWithResults ?? spec.resolveBatch)!(requirements, context);
}

/** The result of an attempt that threw or timed out. */
export function thrown(works: readonly Work[], error: unknown): Result {
  return { works, value: undefined, failures: new Map(works.map((work) => [work, error])) };
}

/** The result of an attempt that returned. Only `resolveBatchWithResults` can fail that way. */
export function returned(resolver: Resolver, works: readonly Work[], value: unknown): Result {
  if (!hasResults(resolver)) return { works, value, failures: undefined };
  const results: (BatchResult | undefined)[] = Array.isArray(value) && value.length === works.length
    ? value
    : [];
  let fallback: SetpointError | undefined;
  const unexplained = () =>
    fallback ??= new SetpointError(
      "BATCH_FAILED",
      results.length
        ? "A result has neither success nor an error."
        : `Expected ${works.length} results, one for each requirement.`,
    );
  const failures = new Map<Work, unknown>();
  works.forEach((work, i) => {
    if (!results[i]?.success) failures.set(work, results[i]?.error ?? unexplained());
  });
  return { works, value, failures };
}

/** What the callers of a result's requirement number `index` are told. */
export function outcomeAt({ works, value, failures }: Result, index: number): Outcome {
  const work = works[index];
  if (failures?.has(work)) return { error: failures.get(work) };
  return { value: hasResults(work.resolver!) ? (value as unknown[])[index] : value };
}

function hasResults({ isBatched, spec }: Resolver): boolean {
  return isBatched && !!spec.resolveBatchWithResults;
}

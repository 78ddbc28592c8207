/**
 * Token counts: the provider's where it gives them, and estimates where it does not.
 *
 * @module
 */
import { omitUndefined } from "./json.ts";
import type { FinishStreamPart, ModelCall } from "./model.ts";
import type { StepUsage, Usage } from "./transcript.ts";

/** No tokens. */
export const NO_USAGE: Usage = { inputTokens: 0, outputTokens: 0 };

/** Providers do not charge for a file by the length of its base64. It counts as 1,000 tokens. */
const FILE_CHARACTERS = 4000;

/** The usual rule of thumb: four characters to a token. */
export function estimateTokens(characters: number): number {
  return Math.ceil(characters / 4);
}

/** Estimates the input tokens of a request. */
export function estimateInputTokens(call: ModelCall): number {
  return estimateTokens(measure(call));
}

/** About how long a value is as JSON. */
function measure(value: unknown): number {
  if (typeof value === "string") return value.length + 2;
  if (typeof value !== "object" || value === null) return 4;
  let length = 2;
  if (Array.isArray(value)) {
    for (const item of value) length += measure(item);
    return length;
  }
  const record = value as Record<string, unknown>;
  if (record.mediaType && record.data) return FILE_CHARACTERS;
  for (const key in record) length += key.length + measure(record[key]);
  return length;
}

/** The usage of a finished step. `estimate` stands in for a count that the provider lacks. */
export function readUsage({ usage = {} }: FinishStreamPart, estimate: Usage): StepUsage {
  const { inputTokens: input, outputTokens: output, raw } = usage;
  // Some provider packages report 0 for a count that their API left out. Such a 0 is not among the
  // API's own counts or, where those are not given, claims that written text took no tokens.
  const isZeroReal = raw
    ? Object.values(raw).includes(0)
    : output?.total !== 0 || estimate.outputTokens === 0;
  const readTotal = (total: number | undefined) =>
    total === 0 && !isZeroReal ? undefined : readCount(total);
  return omitUndefined({
    inputTokens: readTotal(input?.total) ?? estimate.inputTokens,
    outputTokens: readTotal(output?.total) ?? estimate.outputTokens,
    cacheReadTokens: readCount(input?.cacheRead),
    cacheWriteTokens: readCount(input?.cacheWrite),
    reasoningTokens: readCount(output?.reasoning),
  });
}

function readCount(count: number | undefined): number | undefined {
  return Number.isFinite(count) && count! >= 0 ? count : undefined;
}

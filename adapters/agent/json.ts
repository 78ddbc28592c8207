/**
 * What models and tools give becomes facts, so it is held to JSON that every store can take.
 *
 * @module
 */
import type { StandardSchemaV1 } from "@standard-schema/spec";

const MAX_DEPTH = 100;
const MAX_RESULT_LENGTH = 200_000;

/** Parses JSON. Throws if it is broken or too deep. */
export function parseJson(text: string): unknown {
  const check = (value: unknown, depth: number): void => {
    if (typeof value !== "object" || !value) return;
    if (depth > MAX_DEPTH) throw new Error(`it is nested past ${MAX_DEPTH} levels`);
    for (const child of Object.values(value)) check(child, depth + 1);
  };
  const value = JSON.parse(text);
  check(value, 1);
  return value;
}

/** A copy of a tool's result, as the model will read it. Throws if it has no such form. */
export function toJson(result: unknown): unknown {
  const text = JSON.stringify(result ?? null, (key, value) => {
    if (value instanceof Map || value instanceof Set) return [...value];
    if (value instanceof Error || typeof value === "bigint") return `${value}`;
    // JSON would make `{}` of a promise, a response, a stream or a generator.
    const tag = value?.[Symbol.toStringTag];
    if (typeof value === "function" || tag && !Object.keys(value).length) {
      throw new Error(`${key ? `"${key}"` : "it"} is a ${tag ?? "function"}`);
    }
    return value;
  });
  if (text.length > MAX_RESULT_LENGTH) {
    throw new Error(`it is past ${MAX_RESULT_LENGTH} characters`);
  }
  return parseJson(text);
}

/** The same JSON, without the escapes that it does not need: `"\u00e9"` becomes `"é"`. */
export function plainlySpelt(json: string): string {
  return json.replace(
    /(\\u[\da-fA-F]{4}|\\[\\/])+/g,
    (escapes) => JSON.stringify(JSON.parse(`"${escapes}"`)).slice(1, -1),
  );
}

/** What a schema makes of a value. Throws if the value does not fit. */
export async function validate(schema: StandardSchemaV1, value: unknown): Promise<unknown> {
  const result = await schema["~standard"].validate(value);
  if (!result.issues) return result.value;
  const problems = result.issues.map(({ path = [], message }) =>
    [...path.map((step) => String(typeof step === "object" ? step.key : step)), message].join(": ")
  );
  throw new Error(problems.join("; "));
}

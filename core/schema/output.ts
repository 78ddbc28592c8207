import { isObject, sameValue } from "../graph/mod.ts";
import { checkerOf, type Made, validate } from "./field.ts";
import type { AnyField } from "./types.ts";

/**
 * What a value from outside becomes: the output of the Standard Schemas in its field, so that it
 * gains the defaults that were added since it was stored. The value stays as it is unless that
 * output fits the field and would come through again unchanged, since it will be stored and read
 * many times over.
 */
export function admitted(field: AnyField, value: unknown): unknown {
  const output = outputOf(field, value);
  const isBetter = !sameValue(output, value) && checkerOf(field)(output) === undefined &&
    sameValue(outputOf(field, output), output);
  return isBetter ? output : value;
}

/** What a field makes of a value. One that it refuses is given back. */
export function outputOf(field: AnyField, value: unknown): unknown {
  if ("~standard" in field) {
    const result = validate(field, value);
    return result.issues ? value : result.value;
  }
  const { output } = field as Made;
  return output ? output(value) : value;
}

/** An array or object with the output of each part that `fieldsOf` gives a field for. */
export function outputOfParts(
  value: unknown,
  fieldsOf: (value: object) => [key: string, field: AnyField][],
): unknown {
  if (!isObject(value)) return value;
  let copy: typeof value | undefined;
  for (const [key, field] of fieldsOf(value)) {
    const output = outputOf(field, value[key]);
    if (Object.is(output, value[key])) continue;
    (copy ??= (Array.isArray(value) ? [...value] : { ...value }) as typeof value)[key] = output;
  }
  return copy ?? value;
}

import { isObject, sameValue } from "../graph/mod.ts";
import { checkerOf, type InnerFields, type OwnField, validate } from "./field.ts";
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
  const { output, inner = [] } = field as OwnField;
  return output ? output(value) : inner.reduce(outputOfInner, value);
}

function outputOfInner(value: unknown, inner: InnerFields): unknown {
  if ("oneOf" in inner) {
    const fitting = inner.oneOf.find((field) => checkerOf(field)(value) === undefined);
    return outputOf(fitting ?? inner.oneOf[0], value);
  }
  if (!isObject(value)) return value;
  let copy: typeof value | undefined;
  for (const key of Object.keys("each" in inner ? value : inner.byKey)) {
    const output = outputOf("each" in inner ? inner.each : inner.byKey[key], value[key]);
    if (Object.is(output, value[key])) continue;
    copy ??= (Array.isArray(value) ? [...value] : { ...value }) as typeof value;
    copy[key] = output;
  }
  return copy ?? value;
}

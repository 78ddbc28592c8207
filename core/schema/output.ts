import { isObject, sameValue } from "../graph/mod.ts";
import { checkerOf, type InnerFields, type OwnField, validate } from "./field.ts";
import type { AnyField } from "./types.ts";

/**
 * Passes a value from outside through the Standard Schemas in its field, so that the value gains
 * the defaults that were added since it was stored.
 *
 * The output is used only if it is valid and a second pass would not change it. Otherwise a
 * transform would be applied again on every save and load.
 */
export function withSchemaDefaults(field: AnyField, value: unknown): unknown {
  const output = outputOf(field, value);
  const isUsable = !sameValue(output, value) && checkerOf(field)(output) === undefined &&
    sameValue(outputOf(field, output), output);
  return isUsable ? output : value;
}

/**
 * Returns the output of a field's Standard Schemas for a value. An invalid value stays unchanged.
 */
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

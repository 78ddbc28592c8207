import type { StandardSchemaV1 } from "@standard-schema/spec";
import { messageOf, SetpointError } from "../error.ts";
import { catchRejection, type Check, copyOf, isObject, isThenable } from "../graph/mod.ts";
import type { AnyField, Checked, Fields } from "./types.ts";

/** The fields nested in a field: an array's item, an object's properties, or a union's options. */
export type InnerFields = { each: AnyField } | { byKey: Fields } | { oneOf: AnyField[] };

/** A field made by `t` or by this library, as opposed to a Standard Schema. */
export interface OwnField extends Checked {
  makeDefault?: () => unknown;
  /** The nested fields, so that the Standard Schemas among them can be found. */
  inner?: readonly InnerFields[];
  /** For a field such as a collection: passes a value through the Standard Schemas in the field. */
  output?: (value: unknown) => unknown;
}

/**
 * Returns the message for a value that is not what was `expected`. The message never includes a
 * string's text, which may be a secret.
 */
export function mismatch(expected: string, value: unknown): string {
  const kind = Array.isArray(value) ? "array" : typeof value;
  const isQuotable = value === null || !isObject(value) && kind !== "string";
  return `expected ${expected}, got ${isQuotable ? String(value) : kind}`;
}

/** Prefixes a problem with the key where it was found. `undefined` passes through. */
export function atKey(key: unknown, problem: string | undefined): string | undefined {
  return problem === undefined ? problem : `"${String(key)}": ${problem}`;
}

/** Whether a value can be used as a field of a schema. */
export function isField(value: unknown): value is AnyField {
  return isObject(value) && ("~standard" in value || typeof value.check === "function");
}

/** Returns a field's validator. */
export function checkerOf(field: AnyField): Check {
  if (!isField(field)) {
    throw new SetpointError("INVALID_MODULE", "A field needs a type, such as t.string().");
  }
  if (!("~standard" in field)) return field.check;
  return (value) => {
    const issue = validate(field, value).issues?.[0];
    const path = issue?.path?.map((step) => String(isObject(step) ? step.key : step)).join(".");
    return path ? atKey(path, issue!.message) : issue?.message;
  };
}

/** Returns a validator of an object's properties. Properties that `fields` does not name pass. */
export function checkerOfAll(fields: Fields): Check {
  const checks = Object.entries(fields).map(([key, field]) => ({ key, check: checkerOf(field) }));
  return (object) => {
    for (const { key, check } of checks) {
      const problem = check((object as Record<string, unknown> | undefined)?.[key]);
      if (problem !== undefined) return atKey(key, problem);
    }
  };
}

/** Returns a validator of every item of an array, or every value of an object. */
export function checkerOfEach(of: AnyField): Check {
  const check = checkerOf(of);
  return (items) => {
    for (const key of Array.isArray(items) ? items.keys() : Object.keys(items as object)) {
      const problem = check((items as Record<string, unknown>)[key]);
      if (problem !== undefined) return atKey(key, problem);
    }
  };
}

/**
 * Returns the function that makes a field's default, if there is one. A Standard Schema's default
 * is its output for `undefined`.
 */
export function defaultOf(field: AnyField): (() => unknown) | undefined {
  if (!("~standard" in field)) return (field as OwnField).makeDefault;
  const result = validate(field, undefined);
  return result.issues || result.value === undefined ? undefined : () => copyOf(result.value);
}

/** Validates a value with a Standard Schema. An exception is returned as an issue. */
export function validate(
  schema: StandardSchemaV1,
  value: unknown,
): StandardSchemaV1.Result<unknown> {
  try {
    return requireSync(schema["~standard"].validate(value));
  } catch (error) {
    return { issues: [{ message: messageOf(error) }] };
  }
}

/**
 * Throws if a validator returned a promise. A write cannot wait, and a promise would count as
 * valid.
 */
export function requireSync<T>(result: T | PromiseLike<T>): T {
  if (!isThenable(result)) return result as T;
  catchRejection(result, () => {});
  throw new Error("async validation is not supported");
}

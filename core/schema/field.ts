import type { StandardSchemaV1 } from "@standard-schema/spec";
import { messageOf, SetpointError } from "../error.ts";
import { catchRejection, type Check, copyOf, isObject, isThenable } from "../graph/mod.ts";
import type { AnyField, Checked, Fields } from "./types.ts";

/** Fields inside a field: one for each item, one for each key, or some of which one has to fit. */
export type InnerFields = { each: AnyField } | { byKey: Fields } | { oneOf: AnyField[] };

/** What a field of our own making may have beside its check. */
export interface OwnField extends Checked {
  makeDefault?: () => unknown;
  /** The fields that it is made of, so that Standard Schemas among them can be found. */
  inner?: readonly InnerFields[];
  /** For a field that brings its own kind of fact: what the Standard Schemas in it make of a value. */
  output?: (value: unknown) => unknown;
}

/** The problem with a value that is not what was `expected`. Strings are not quoted: they may be secrets. */
export function mismatch(expected: string, value: unknown): string {
  const kind = Array.isArray(value) ? "array" : typeof value;
  const isQuotable = value === null || !isObject(value) && kind !== "string";
  return `expected ${expected}, got ${isQuotable ? String(value) : kind}`;
}

/** Says under which key a problem is, if there is one. */
export function atKey(key: unknown, problem: string | undefined): string | undefined {
  return problem === undefined ? problem : `"${String(key)}": ${problem}`;
}

/** Whether something can stand in a schema. */
export function isField(value: unknown): value is AnyField {
  return isObject(value) && ("~standard" in value || typeof value.check === "function");
}

/** The check that a field stands for. */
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

/** A check of an object's properties. Those that `fields` does not name pass. */
export function checkerOfAll(fields: Fields): Check {
  const checks = Object.entries(fields).map(([key, field]) => ({ key, check: checkerOf(field) }));
  return (object) => {
    for (const { key, check } of checks) {
      const problem = check((object as Record<string, unknown> | undefined)?.[key]);
      if (problem !== undefined) return atKey(key, problem);
    }
  };
}

/** A check of every item of an array, or every value of an object. */
export function checkerOfEach(of: AnyField): Check {
  const check = checkerOf(of);
  return (items) => {
    for (const key of Array.isArray(items) ? items.keys() : Object.keys(items as object)) {
      const problem = check((items as Record<string, unknown>)[key]);
      if (problem !== undefined) return atKey(key, problem);
    }
  };
}

/** What makes a field's default, if it has one. A Standard Schema's is what it makes of `undefined`. */
export function defaultOf(field: AnyField): (() => unknown) | undefined {
  if (!("~standard" in field)) return (field as OwnField).makeDefault;
  const result = validate(field, undefined);
  return result.issues || result.value === undefined ? undefined : () => copyOf(result.value);
}

/** Asks a Standard Schema about a value. It never throws. */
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

/** A write cannot wait for its check, and a promise would pass for approval. */
export function requireSync<T>(answer: T | PromiseLike<T>): T {
  if (!isThenable(answer)) return answer as T;
  catchRejection(answer, () => {});
  throw new Error("async validation is not supported");
}

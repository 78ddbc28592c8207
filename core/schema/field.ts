import type { StandardSchemaV1 } from "@standard-schema/spec";
import { messageOf, SetpointError } from "../error.ts";
import { catchRejection, type Check, isObject, isThenable } from "../graph/mod.ts";
import { copyOf } from "./copy.ts";
import type { AnyField, Checked, Fields } from "./types.ts";

/** What a field of our own making may have beside its check. */
export interface Made extends Checked {
  makeDefault?: () => unknown;
  /** What the Standard Schemas inside it make of a value. */
  output?: (value: unknown) => unknown;
}

/** The problem with a value that is not what was `expected`. It quotes no string: one may be a secret. */
export function mismatch(expected: string, value: unknown): string {
  const kind = Array.isArray(value) ? "array" : typeof value;
  const isQuotable = value === null || !isObject(value) && kind !== "string";
  return `expected ${expected}, got ${isQuotable ? String(value) : kind}`;
}

/** A problem, if there is one, put down to the part with that key. */
export function at(key: unknown, problem: string | undefined): string | undefined {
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
    return path ? at(path, issue!.message) : issue?.message;
  };
}

/** A check of an object's properties. Those that `fields` does not name pass. */
export function checkerOfAll(fields: Fields): Check {
  const checks = Object.entries(fields).map(([key, field]) => ({ key, check: checkerOf(field) }));
  return (object) => {
    for (const { key, check } of checks) {
      const problem = check((object as Record<string, unknown> | undefined)?.[key]);
      if (problem !== undefined) return at(key, problem);
    }
  };
}

/** A check of every item of an array, or every value of an object. */
export function checkerOfEach(of: AnyField): Check {
  const check = checkerOf(of);
  return (items) => {
    for (const key of Array.isArray(items) ? items.keys() : Object.keys(items as object)) {
      const problem = check((items as Record<string, unknown>)[key]);
      if (problem !== undefined) return at(key, problem);
    }
  };
}

/** What makes a field's default, if it has one. A Standard Schema's is what it makes of `undefined`. */
export function defaultOf(field: AnyField): (() => unknown) | undefined {
  if (!("~standard" in field)) return (field as Made).makeDefault;
  const result = validate(field, undefined);
  return result.issues || result.value === undefined ? undefined : () => copyOf(result.value);
}

/** Asks a Standard Schema about a value. It never throws. */
export function validate(
  schema: StandardSchemaV1,
  value: unknown,
): StandardSchemaV1.Result<unknown> {
  try {
    return atOnce(schema["~standard"].validate(value));
  } catch (error) {
    return { issues: [{ message: messageOf(error) }] };
  }
}

/** A write cannot wait for its check, and a promise would pass for approval. */
export function atOnce<T>(answer: T | PromiseLike<T>): T {
  if (!isThenable(answer)) return answer as T;
  catchRejection(answer, () => {});
  throw new Error("its check is async, which a field's cannot be");
}

import { isObject, isPlain } from "../graph/mod.ts";
import { checkerOf, mismatch } from "./field.ts";
import { Rule } from "./rule.ts";
import type { StandardSchema } from "./standard.ts";
import type {
  AnyField,
  Field,
  Fields,
  Infer,
  ListField,
  NumberField,
  ObjectField,
  StringField,
  ValuesOf,
} from "./types.ts";

/** What `t.enum` and `t.literal` take. */
export type Literal = string | number | boolean | bigint | null | undefined;

/**
 * The functions of `t`. A type argument narrows the static type, and is not checked at run time.
 */
export interface FieldMakers {
  /** A string. */
  string<T extends string = string>(): StringField<T>;
  /** A number, `NaN` included. */
  number(): NumberField;
  /** A boolean. */
  boolean(): Field<boolean>;
  /** A bigint. */
  bigint(): Field<bigint>;
  /** A valid `Date`. */
  date(): Field<Date>;
  /** An array. Its items are checked only if `of` is given, and then on each write. */
  array<T>(of?: Field<T> | StandardSchema<unknown, T>): ListField<T[]>;
  /** Any object or function, or `null`, since `T` may include it. */
  object<T = Record<string, unknown>>(): ObjectField<T>;
  /** A plain object whose values all fit `of`. */
  record<F extends AnyField>(of: F): Field<Record<string, Infer<F>>>;
  /** An array with one item for each field. */
  tuple<F extends AnyField[]>(...items: F): Field<ValuesOf<F>>;
  /** Whatever fits one of the fields. */
  union<F extends AnyField[]>(...options: F): Field<Infer<F[number]>>;
  /** One of the values. */
  enum<const T extends readonly Literal[]>(...values: T): Field<T[number]>;
  /** Exactly this value. */
  literal<const T extends Literal>(value: T): Field<T>;
  /** Anything. */
  unknown(): Field<unknown>;
  /** What fits `of`, or `null`. */
  nullable<F extends AnyField>(of: F): Field<Infer<F> | null>;
  /** What fits `of`, or `undefined`. */
  optional<F extends AnyField>(of: F): Field<Infer<F> | undefined>;
}

/**
 * Describes facts, payloads and services: their types, and the checks made when they are written.
 *
 * ```ts
 * import { t } from "@setpoint/core";
 *
 * const facts = {
 *   page: t.number().min(1).default(1),
 *   user: t.object<{ name: string }>().nullable(),
 *   sort: t.enum("new", "top"),
 * };
 * ```
 */
export const t: FieldMakers = {
  // These three do not use `ruleFromTest`, so that V8 can compile each `typeof` to one comparison.
  string: () => new Rule((v) => typeof v === "string" ? undefined : mismatch("a string", v)),
  number: () => new Rule((v) => typeof v === "number" ? undefined : mismatch("a number", v)),
  boolean: () => new Rule((v) => typeof v === "boolean" ? undefined : mismatch("a boolean", v)),
  bigint: () => ruleFromTest("a bigint", (v) => typeof v === "bigint"),
  date: () => ruleFromTest("a valid Date", (v) => v instanceof Date && !isNaN(+v)),
  object: () => ruleFromTest("an object", (v) => v === null || isObject(v)),
  array: (of?: AnyField) =>
    of ? ruleFromTest("an array", Array.isArray).of(of) : ruleFromTest("an array", Array.isArray),
  record: (of: AnyField) => ruleFromTest("a plain object", (v) => isObject(v) && isPlain(v)).of(of),
  tuple: (...items: AnyField[]) =>
    ruleFromTest(
      `an array of ${items.length}`,
      (v) => Array.isArray(v) && v.length === items.length,
    )
      .shape(items as unknown as Fields),
  union(...options: AnyField[]) {
    const checks = options.map(checkerOf);
    const check = (value: unknown) => {
      const fits = checks.some((check) => check(value) === undefined);
      return fits ? undefined : checks.map((check) => check(value)).join(", or ");
    };
    return new Rule(check, [{ oneOf: options }]);
  },
  enum: oneOf,
  literal: oneOf,
  unknown: () => new Rule(() => undefined),
  nullable: (of: AnyField) => ruleOf(of).nullable(),
  optional: (of: AnyField) => ruleOf(of).optional(),
} satisfies Record<keyof FieldMakers, (...args: never[]) => Rule> as unknown as FieldMakers;

function ruleFromTest(expected: string, test: (value: unknown) => boolean): Rule {
  return new Rule((value) => test(value) ? undefined : mismatch(expected, value));
}

function ruleOf(field: AnyField): Rule {
  return field instanceof Rule ? field : new Rule(checkerOf(field), [{ oneOf: [field] }]);
}

function oneOf(...values: unknown[]): Rule {
  const quoted = values.map((value) => typeof value === "string" ? `"${value}"` : String(value));
  return ruleFromTest(quoted.join(" or "), (value) => values.includes(value));
}

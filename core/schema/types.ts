import type { StandardSchema } from "./standard.ts";

/** What every field made by `t` has, whatever its type. */
export interface Checked {
  /** Says what is wrong with a value, or returns `undefined` if it fits. */
  readonly check: (value: unknown) => string | undefined;
  /** The text given to `describe`. */
  readonly description?: string;
}

/** A field made by `t`, or any synchronous Standard Schema. */
export type AnyField = Checked | StandardSchema;

/** Fields by name. */
export type Fields = Record<string, AnyField>;

/** A field whose values are `T`. Each method returns a new field. */
export interface Field<T> extends Checked {
  /** Carries `T` for inference. This property is absent at run time. */
  readonly "~type": T;
  /** Also accepts `null`. */
  nullable(): Field<T | null>;
  /** Also accepts `undefined`. */
  optional(): Field<T | undefined>;
  /** A fact's first value, or a function that makes it. Each system gets its own copy. */
  default(value: T | (() => T)): this;
  /** Adds a test, and the message for a value that fails it. */
  refine(test: (value: T) => unknown, message: string): this;
  /** `refine`, with a stock message. */
  validate(test: (value: T) => unknown): this;
  /** Adds a description, for people and tools. */
  describe(text: string): this;
}

/** A number. */
export interface NumberField<T = number> extends Field<T> {
  /** Also accepts `null`. */
  nullable(): NumberField<T | null>;
  /** Also accepts `undefined`. */
  optional(): NumberField<T | undefined>;
  /** The lowest valid value. */
  min(limit: number): this;
  /** The highest valid value. */
  max(limit: number): this;
}

/** An array, or anything else with a length. */
export interface ArrayField<T> extends Field<T> {
  /** Also accepts `null`. */
  nullable(): ArrayField<T | null>;
  /** Also accepts `undefined`. */
  optional(): ArrayField<T | undefined>;
  /** The shortest valid length. */
  minLength(limit: number): this;
  /** The longest valid length. */
  maxLength(limit: number): this;
  /** Refuses a length of 0. */
  nonEmpty(): this;
}

/** What `t.array` makes. */
export interface ListField<T> extends ArrayField<T> {
  /** Also accepts `null`. */
  nullable(): ListField<T | null>;
  /** Also accepts `undefined`. */
  optional(): ListField<T | undefined>;
  /**
   * Checks every item on each write. The items get the field's type, unless they already have a
   * type.
   */
  of<F extends AnyField>(
    item: F,
  ): ListField<unknown[] extends T ? Infer<F>[] | Extract<T, null | undefined> : T>;
}

/** A string. */
export interface StringField<T = string> extends ArrayField<T> {
  /** Also accepts `null`. */
  nullable(): StringField<T | null>;
  /** Also accepts `undefined`. */
  optional(): StringField<T | undefined>;
  /** A pattern that the string must match. */
  pattern(pattern: RegExp): this;
}

/** An object. */
export interface ObjectField<T> extends Field<T> {
  /** Adds `null` to the type. */
  nullable(): ObjectField<T | null>;
  /** Also accepts `undefined`. */
  optional(): ObjectField<T | undefined>;
  /** Checks these properties, and refuses `null` unless the field is `nullable`. Others pass. */
  shape<F extends Fields>(
    fields: F,
  ): ObjectField<Record<string, unknown> extends T ? Payload<F> | Extract<T, null | undefined> : T>;
  /** Refuses `null`. */
  nonNull(): ObjectField<Exclude<T, null>>;
}

/**
 * The type of a field's values. Values are stored as written, so a schema with a transform has its
 * input type.
 */
export type Infer<F> = F extends { readonly "~type": infer T } ? T
  : F extends StandardSchema<infer In, infer Out> ? [Out] extends [In] ? Out : In
  : never;

/** The values of some fields. */
export type ValuesOf<F> = Flat<{ -readonly [K in keyof F]: Infer<F[K]> }>;

/** The values of some fields, with those that accept `undefined` optional. */
export type Payload<F> = Flat<
  & { -readonly [K in keyof F as undefined extends Infer<F[K]> ? never : K]: Infer<F[K]> }
  & { -readonly [K in keyof F as undefined extends Infer<F[K]> ? K : never]?: Infer<F[K]> }
>;

/** The same properties as one object type, which reads better in an editor. */
export type Flat<T> = { [K in keyof T]: T[K] } & unknown;

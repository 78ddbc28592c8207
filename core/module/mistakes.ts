/**
 * Short compile errors for common mistakes, which the compiler would otherwise explain in terms of
 * the whole schema, several times over.
 *
 * They come from a function's last overload, so they play no part in a call that compiles. The
 * compiler shows the last overload's error alone only if there are more than three, which is why
 * such functions have overloads that take `never`.
 *
 * @module
 */
import type { NoInference } from "../no_inference.ts";
import type {
  ConstraintDef,
  ConstraintOptions,
  EachDef,
  Reader,
  Requiring,
} from "./definitions.ts";
import type {
  CrossModuleDeps,
  ModuleSchema,
  None,
  RequirementOf,
  RequirementType,
  Services,
} from "./schema.ts";
import type { AnyModule, ModuleConfig } from "./types.ts";

/** The keys that an object must have. */
type RequiredKeys<T> = keyof { [K in keyof T as None extends Pick<T, K> ? never : K]: 0 };

/** The requirements that a constraint's `require` gives. */
type Emitted<Require> = Require extends (...args: never[]) => infer Result ? Emitted<Result>
  : Require extends readonly (infer Item)[] ? Item
  : Require;

/** The fields of `Given` that `Declared` does not have. A union's absent fields do not count. */
type StrayFields<Given, Declared> = keyof {
  [
    K in keyof Given as K extends keyof Declared ? never
      : [Given[K]] extends [undefined] ? never
      : K
  ]: 0;
};

/** A type without the `readonly` that `const` inference has added. */
type Writable<T> = { -readonly [K in keyof T]: Writable<T[K]> };

/** The fields of `Given` whose type is not the declared one. */
type MistypedFields<Given, Declared> = keyof {
  [
    K in keyof Given & keyof Declared as Given[K] extends Declared[K] ? never
      : Writable<Given[K]> extends Declared[K] ? never
      : K
  ]: 0;
};

/** What is wrong with a requirement's payload, in words, or `never`. */
type PayloadMistake<
  Type extends string,
  Given,
  Declared,
  IsBound,
  Stray = StrayFields<Given, Declared>,
  Missing = IsBound extends true ? never : Exclude<RequiredKeys<Declared>, keyof Given>,
> = [Stray] extends [never]
  ? [Missing] extends [never]
    ? `${Type}.${MistypedFields<Given, Declared> & string} has the wrong type`
  : `${Type} needs the field ${Missing & string}`
  : `${Type} has no field ${Stray & string}`;

/** What is wrong with a requirement, in words, or `never`. */
type RequirementMistake<S, Given, IsBound = false> = Given extends
  { type: infer Type extends string }
  ? Type extends RequirementType<S> ? PayloadMistake<Type, Given, RequirementOf<S, Type>, IsBound>
  : string extends Type ? "The type is a string: add as const"
  : `${Type} is not in schema.requirements`
  : never;

/** What is wrong with the requirements of a constraint, in words, or `never`. */
type ConstraintMistake<S, Given> = Given extends { require: infer Require }
  ? RequirementMistake<S, Emitted<Require>, Given extends { bind: object } ? true : false>
  : never;

/** A constraint with this type of `require`. */
interface Requires<S extends ModuleSchema, C, Require> extends ConstraintOptions<S, C> {
  require: Require;
  bind?: Reader<S, C, object>;
}

/**
 * A module's constraints, where the type of each faulty `require` is a message about the mistake.
 */
type WordedConstraints<S extends ModuleSchema, C, Given> = {
  [Name in keyof Given]: [ConstraintMistake<S, Given[Name]>] extends [never]
    ? ConstraintDef<S, RequirementOf<S>, C> | EachDef<S, C>
    : Requires<S, C, ConstraintMistake<S, Given[Name]>>;
};

/**
 * Like `WordedConstraints`, for one constraint.
 *
 * @ignore
 */
export type WordedConstraint<S extends ModuleSchema, C, Given> = [keyof Given] extends [never]
  ? Given & Requires<S, C, Requiring<S, RequirementOf<S>, C> | object>
  : NoInference<
    [ConstraintMistake<S, Given>] extends [never] ? ConstraintDef<S, RequirementOf<S>, C>
      : Requires<S, C, ConstraintMistake<S, Given>>
  >;

/**
 * What `createModule` takes, with each mistake in a requirement put in words.
 *
 * @ignore
 */
export interface WordedConfig<S extends ModuleSchema, D, H, R, C extends CrossModuleDeps, Given>
  extends Omit<ModuleConfig<S, D, H, R, C>, "constraints"> {
  /** What must be true. */
  constraints?: [keyof Given] extends [never]
    // While `Given` is being inferred, this gives the functions their parameters.
    ?
      & Given
      & Record<string, Requires<S, C, Requiring<S, RequirementOf<S>, C> | object> | EachDef<S, C>>
    : NoInference<WordedConstraints<S, C, Given>>;
}

/** Stands in a compile error for the services that `services` lacks. */
interface MissingServices<Names> {
  /** Their names. */
  missing: Names;
}

/** The services that a module cannot do without. */
type NeededServices<M> = M extends AnyModule ? RequiredKeys<Services<M["schema"]>> : never;

/**
 * Used as a function's `this`, to fail a call in which a needed service is not among `Names`.
 *
 * @ignore
 */
export type ServicesGiven<
  M,
  Ms,
  Names,
  Missing = Exclude<NeededServices<[Ms] extends [never] ? M : Ms[keyof Ms]>, Names>,
> = [Missing] extends [never] ? unknown : MissingServices<Missing>;

/**
 * Makes the compiler infer the names in `services`.
 *
 * @ignore
 */
export type ServiceNames<Names extends string> = { services?: { [Name in Names]?: unknown } };

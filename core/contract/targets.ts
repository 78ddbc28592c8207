/**
 * What `status`, `retry`, `explain`, `run` and the hooks built on them take.
 *
 * `Given` is what the caller wrote. The system's own types stand outside every test of it, so code
 * that is generic in them still compiles.
 *
 * @module
 */

/**
 * The requirements that a system's modules declare. A module that declares none may have any. They
 * are keyed, not a union, so that a system with more of them fits a type with fewer.
 */
export interface RequirementTypes {
  /** By their full types: with `modules`, `"ns.TYPE"`. */
  requirements: Record<string, { type: string }>;
  /** By their types alone. */
  bareRequirements: Record<string, { type: string }>;
}

/** Some requirements, by type. */
export type ByType<R> = { [Each in Extract<R, { type: string }> as Each["type"]]: Each };

/** Whether a name cannot be checked: it is no literal, or it is an id. */
export type IsUnchecked<Name extends string> = Record<never, never> extends Record<Name, 0> ? true
  : Name extends `${string}${"{" | "#"}${string}` ? true
  : Name extends `${string}::${infer Rest}` ? IsUnchecked<Rest>
  : Name extends `${string}:${string}` ? true
  : false;

/** The requirements by their types alone, unless a name begins with one of the system's namespaces. */
export type BareFor<T extends RequirementTypes, Name> = Name extends
  `${infer Ns}${"." | "::"}${string}`
  ? [Extract<keyof T["requirements"], `${Ns}.${string}`>] extends [never] ? T["bareRequirements"]
  : Record<never, never>
  : T["bareRequirements"];

/** A requirement of the system, with its declared payload. One whose type is any `string` passes. */
export type RequirementIn<T extends RequirementTypes, Given> =
  | T["requirements"][keyof T["requirements"]]
  | (Given extends { type: infer Type extends string }
    ? Record<never, never> extends Record<Type, 0> ? Given
    : BareFor<T, Type>[keyof BareFor<T, Type>]
    : never);

/** A type of requirement that the system has, or an id. Any `string` passes. */
export type TypeIn<T extends RequirementTypes, Given> =
  | keyof T["requirements"] & string
  | (Given extends string
    ? IsUnchecked<Given> extends true ? Given : keyof BareFor<T, Given> & string
    : never);

/** A type, an id or a requirement. */
export type TargetIn<T extends RequirementTypes, Given> =
  | TypeIn<T, Given>
  | RequirementIn<T, Given>;

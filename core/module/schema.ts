/**
 * A module's schema, and the types that are inferred from it.
 *
 * @module
 */
import type { WithStore } from "../contract/mod.ts";
import type { Fields, Flat, Payload, ValuesOf } from "../schema/mod.ts";

/** The names and types of a module's parts. */
export interface ModuleSchema {
  /** The module's state. */
  facts: Fields;
  /** The types of derivations. One that is left out gets its type from what it returns. */
  derivations?: Fields;
  /** Each event's payload. */
  events?: Record<string, Fields>;
  /** Each requirement's payload. Once any type is declared, all must be. */
  requirements?: Record<string, Fields>;
  /** What the module needs from outside, such as an API client. */
  services?: Fields;
}

/** The schemas of the modules that a module reads, by namespace, if it reads any. */
export type CrossModuleDeps = Record<string, ModuleSchema> | undefined;

/** The type of what the schema does not declare: other derivations, and other payloads. */
// deno-lint-ignore no-explicit-any
export type Loose = any;

/** An object type with no properties. */
export type None = Record<never, never>;

/** One section of a schema, which is empty if it is left out. */
export type Section<S, Name extends string> = S extends { [K in Name]: infer Part } ? Part : None;

/** A module's facts. */
export type Facts<S extends ModuleSchema> = ValuesOf<S["facts"]>;

/** A module's facts as `init`, events and resolvers get them. */
export type WritableFacts<S extends ModuleSchema> = Facts<S> & WithStore<Facts<S>>;

/** The facts that effects see: the module's own, or with `crossModuleDeps`, `{ self, …those }`. */
export type VisibleFacts<S extends ModuleSchema, C> = C extends Record<string, ModuleSchema>
  ? { readonly self: Facts<S> } & { readonly [Ns in keyof C]: Readonly<Facts<C[Ns]>> }
  : Facts<S>;

/** The `derive` parameter. */
export type Derived<S extends ModuleSchema> = Readonly<
  ValuesOf<Section<S, "derivations">> & Record<string, Loose>
>;

/** A module's services. */
export type Services<S> = Payload<Section<S, "services">>;

/** The types of requirement that a module has: any, if it declares none. */
export type RequirementType<S> = [keyof Section<S, "requirements">] extends [never] ? string
  : keyof Section<S, "requirements"> & string;

/** A module's requirements, or those of one type. */
export type RequirementOf<S, Type = RequirementType<S>> = Type extends string
  ? [keyof Section<Section<S, "requirements">, Type>] extends [never]
    ? { type: Type; [field: string]: Loose }
  : string extends Type ? { type: Type; [field: string]: Loose }
  : Flat<{ type: Type } & Payload<Section<Section<S, "requirements">, Type>>>
  : never;

/**
 * A module as it is written, and what is inferred from it.
 *
 * @module
 */
import type { ByType, Requirement, System, Wholes } from "../contract/mod.ts";
import type { SetpointError } from "../error.ts";
import type { Flat, Infer, Payload, ValuesOf } from "../schema/mod.ts";
import type {
  AnyRequirementOf,
  ConstraintDef,
  EachDef,
  EffectDef,
  Reader,
  RequirementTest,
  ResolverOptions,
} from "./definitions.ts";
import type {
  CrossModuleDeps,
  Facts,
  Loose,
  ModuleSchema,
  None,
  RequirementOf,
  RequirementType,
  Section,
  WritableFacts,
} from "./schema.ts";

/**
 * What `createModule` takes. Every type argument is inferred: the schema, the derivations, the event
 * handlers, each resolver's type of requirement, and the modules that it reads.
 */
export interface ModuleConfig<
  S extends ModuleSchema,
  D = None,
  H = None,
  R = Record<string, unknown>,
  C extends CrossModuleDeps = undefined,
> {
  /** The names and types of the module's parts. */
  schema: S;
  /**
   * Other modules to read. Derivations, constraints and effects then get `{ self, …those }` as
   * `facts`.
   */
  crossModuleDeps?: C;
  /** Sets the first values, after the schema's defaults. */
  init?(facts: WritableFacts<S>): unknown;
  /** Values computed from the facts: lazy, cached and tracked. */
  derive?: D & Derivations<S, C>;
  /** Handlers, each of which changes the facts at once and atomically. */
  events?: H & Handlers<S>;
  /** What must be true. */
  constraints?: Record<string, ConstraintDef<S, RequirementOf<S>, C> | EachDef<S, C>>;
  /** How to make it so. */
  resolvers?: Resolvers<S, R>;
  /** What to do after a change. */
  effects?: Record<string, EffectDef<S, C>>;
  /** Lifecycle hooks. */
  hooks?: ModuleHooks<S>;
}

/** A module's derivations. */
export type Derivations<S extends ModuleSchema, C = undefined> =
  & {
    [K in keyof Section<S, "derivations">]: Reader<S, C, Infer<Section<S, "derivations">[K]>>;
  }
  & Record<string, Reader<S, C, unknown>>;

/** A module's event handlers. */
export type Handlers<S extends ModuleSchema> = {
  [K in keyof Section<S, "events"> | (string & None)]?: (
    facts: WritableFacts<S>,
    payload: K extends keyof DeclaredPayloads<S> ? DeclaredPayloads<S>[K] : Loose,
  ) => unknown;
};

/** The payloads of the events that declare any fields. */
export type DeclaredPayloads<S, E = Section<S, "events">> = {
  [K in keyof E as [keyof E[K]] extends [never] ? never : K]: Payload<E[K]>;
};

/** A module's resolvers. `R` has what each one's `requirement` is. */
export type Resolvers<S extends ModuleSchema, R> = {
  [Name in keyof R]:
    & { requirement: R[Name] | RequirementTest<S> }
    & { requirement: RequirementType<S> | RequirementTest<S> }
    & ResolverOptions<
      S,
      [Extract<R[Name], string>] extends [never] ? AnyRequirementOf<S>
        : RequirementOf<S, Extract<R[Name], string>>
    >;
};

/** A module's lifecycle hooks. With `modules`, `system` is the whole, namespaced system. */
export interface ModuleHooks<S extends ModuleSchema> {
  /** The facts have their first values. */
  onInit?(system: System<HookTypes<S>>): unknown;
  /** The system has started. */
  onStart?(system: System<HookTypes<S>>): unknown;
  /** The system has stopped. */
  onStop?(system: System<HookTypes<S>>): unknown;
  /** Some of this module's code has failed. */
  onError?(error: SetpointError): unknown;
}

/** What a module's hooks know of their system. */
export type HookTypes<S extends ModuleSchema> = ModuleTypes<
  Facts<S> & Record<string, unknown>,
  DerivedValues<S, None> & Record<string, unknown>,
  EventArguments<S, None> & Record<string, [payload?: unknown]>
>;

/** A module: a definition, from which any number of systems can be made. */
export interface ModuleDef<
  S extends ModuleSchema = ModuleSchema,
  D = DerivedValues<S, None>,
  E = EventArguments<S, None>,
> {
  /** The name in error messages. The namespace is separate: it is the module's key in `modules`. */
  readonly name: string;
  /** The schema, which other modules can name in `crossModuleDeps`. */
  readonly schema: S;
  /** Carries the inferred types. It is absent at run time. */
  readonly "~types"?: { derived: D; events: E };
}

/** Any module. */
export type AnyModule = ModuleDef<ModuleSchema, unknown, unknown>;

/** The value of each derivation: as declared, or else what its function in `D` returns. */
export type DerivedValues<S, D> = Flat<
  & ValuesOf<Section<S, "derivations">>
  & {
    -readonly [K in Exclude<keyof D, keyof Section<S, "derivations">>]: D[K] extends
      (...args: never[]) => infer Value ? Value : never;
  }
>;

/** What each event is sent with: its declared payload, or else what its handler in `H` takes. */
export type EventArguments<S, H> = Flat<
  {
    [K in keyof Section<S, "events"> | keyof H]: K extends keyof DeclaredPayloads<S>
      ? ArgumentFor<DeclaredPayloads<S>[K]>
      : K extends keyof H
        ? H[K] extends (facts: never, ...rest: infer Rest) => unknown
          ? Rest extends [infer P] ? HandlerArgument<P> : Rest
        : never
      : [];
  }
>;

/** An undeclared payload as an argument list. If it is left out, the handler gets `undefined`. */
export type HandlerArgument<P> = unknown extends P ? [payload?: unknown]
  : undefined extends P ? [payload?: P]
  : [payload: P];

/** A declared payload as an argument list. One that may be empty may be left out. */
export type ArgumentFor<P> = unknown extends P ? [payload?: unknown]
  : None extends P ? [payload?: P]
  : [payload: P];

/** An event as `dispatch` takes it. */
export type EventOf<E, Prefix extends string = ""> = {
  [K in keyof E & string]:
    & { type: K | `${Prefix}${K}` }
    & (E[K] extends [] ? Record<string, unknown>
      : E[K] extends [(infer P)?] ? unknown extends P ? Record<string, unknown> : P
      : never);
}[keyof E & string];

/** A function for each event. */
export type Senders<E> = {
  readonly [K in keyof E]: (...payload: Extract<E[K], unknown[]>) => void;
};

/** The types of a system with these facts, derived values, event arguments and requirements. */
export interface ModuleTypes<F, D, E, R = Requirement> {
  /** The facts. */
  facts: F;
  /** The derivations. */
  derive: D;
  /** The event senders. */
  events: Senders<E>;
  /** The facts, by key. */
  factsByKey: Wholes<F>;
  /** The derivations, by key. */
  derivedByKey: D;
  /** Sends an event. */
  dispatch(event: EventOf<E>): void;
  /** The requirements, by type. */
  requirements: ByType<R>;
  /** The same as `requirements`, since a single module has no namespace. */
  bareRequirements: ByType<R>;
}

/**
 * Types inferred from a schema or a module, under the names that programs from Directive use.
 *
 * @module
 */
import type {
  AnyModule,
  DerivedValues,
  EventArguments,
  EventOf,
  Facts,
  ModuleSchema,
  None,
} from "../module/mod.ts";
import type { DerivedOf, EventsOf } from "./types.ts";

/** The facts of a schema or a module. */
export type InferFacts<M extends ModuleSchema | AnyModule> = M extends AnyModule
  ? Facts<M["schema"]>
  : M extends ModuleSchema ? Facts<M>
  : never;

/** The derived values of a schema or a module. */
export type InferDerivations<M extends ModuleSchema | AnyModule> = M extends AnyModule
  ? DerivedOf<M>
  : DerivedValues<M, None>;

/** The events of a schema or a module, as `dispatch` takes them. */
export type InferEvents<M extends ModuleSchema | AnyModule> = EventOf<
  M extends AnyModule ? EventsOf<M> : EventArguments<M, None>
>;

/** The names of the facts and derivations of a schema or a module. */
export type ObservableKeys<M extends ModuleSchema | AnyModule> =
  & (keyof InferFacts<M> | keyof InferDerivations<M>)
  & string;

/** Any event, as `dispatch` takes it. */
export interface SystemEvent {
  /** Picks the handler. */
  type: string;
  /** The payload. */
  [field: string]: unknown;
}

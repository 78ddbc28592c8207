/**
 * An agent as it is written.
 *
 * @module
 */
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { NoInference } from "../../core/no_inference.ts";
import type {
  ConstraintDef,
  Facts,
  Fields,
  ModuleSchema,
  None,
  ResolverContext,
  ResolverDef,
  ResolverOptions,
  RetryPolicy,
  Services,
} from "../../mod.ts";
import type { AgentSchema, UndeclaredServices } from "./schema.ts";
import type { Message, StoredFile } from "./transcript.ts";

/**
 * A Standard Schema, of Zod, Valibot, ArkType or the like.
 *
 * @ignore
 */
export type InputSchema<Output = unknown> = StandardSchemaV1<unknown, Output>;

/** What a schema gives, or `Otherwise` if there is none. */
export type OutputOf<Schema, Otherwise = unknown> = Schema extends InputSchema<infer Output>
  ? Output
  : Otherwise;

/** What instructions, guards and tests for approval may look at. */
export interface AgentContext<S extends ModuleSchema = AgentSchema> {
  /** The agent's facts, and yours. */
  readonly facts: Readonly<Facts<S>>;
  /** What was passed to `createSystem`. */
  readonly services: Services<S>;
  /** Aborts when the answer is no longer needed. */
  readonly signal: AbortSignal;
}

/** What a tool works with. `idempotencyKey` is the call's id, and so outlives any restart. */
export type ToolContext<S extends ModuleSchema = AgentSchema> = Pick<
  ResolverContext<S>,
  "facts" | "services" | "signal" | "attempt" | "idempotencyKey" | "commit"
>;

/** Something that the model may call. `Input` is the type of its schema. */
export interface Tool<Input = unknown, S extends ModuleSchema = AgentSchema>
  extends Pick<ResolverOptions<S, never>, "cancel" | "retry" | "timeout" | "concurrency"> {
  /** Tells the model what the tool is for. */
  description?: string;
  /** Checks what the model gives. Without it, the tool takes nothing. */
  input?: Input & InputSchema;
  /** The JSON Schema of `input`, if its library does not follow Standard JSON Schema. */
  jsonSchema?: object;
  /** Whether a call has to wait for `approve`. */
  approve?:
    | boolean
    | ((input: OutputOf<Input>, context: AgentContext<S>) => boolean | PromiseLike<boolean>);
  /** Does the work. The model gets what this returns or throws. A generator yields progress. */
  run(input: OutputOf<Input>, context: ToolContext<S>): unknown;
}

/**
 * A tool of the AI SDK: one from `tool()`, from an MCP client or from a provider. Spread it to add
 * options, as in `{ ...pay, cancel: "never" }`.
 */
export interface SdkTool<S extends ModuleSchema = AgentSchema>
  extends Pick<ResolverOptions<S, never>, "cancel" | "retry" | "timeout" | "concurrency"> {
  /** The schema of the tool's input. */
  inputSchema: object;
}

/** Tools of the agent's own form, by name. `T` has the schema of each. */
export type Tools<T, S extends ModuleSchema = AgentSchema> = {
  [Name in keyof T]: Tool<T[Name], S>;
};

/** Tools of either form, by name. */
export type ToolSet<T, S extends ModuleSchema = AgentSchema> = {
  [Name in keyof T]: Tool<T[Name], S> | SdkTool<S>;
};

/** Gives `true` to let a text pass, or else the reason to refuse it. Only a user sends `files`. */
export type Guard<S extends ModuleSchema = AgentSchema> = (
  text: string,
  context: AgentContext<S>,
  files?: readonly StoredFile[],
) => boolean | string | PromiseLike<boolean | string>;

/** What the model is called with, spelt as for the AI SDK's `streamText`. */
export interface ModelSettings {
  /** The most tokens that one step may write. */
  maxOutputTokens?: number;
  /** A provider's own tools, each with a `name`. The agent's `tools` takes them as well. */
  tools?: { name: string; [key: string]: unknown }[];
  /** `temperature`, `toolChoice`, `providerOptions` and so on. An unknown setting gets a warning. */
  [setting: string]: unknown;
}

/** What `prepareStep` is told. */
export interface StepContext<S extends ModuleSchema = AgentSchema> extends AgentContext<S> {
  /** A copy of the transcript, in its stored form. */
  readonly messages: Message[];
  /** How many steps the model has taken in this turn. */
  readonly stepNumber: number;
}

/** What `prepareStep` may change, for one step. */
export interface StepChanges {
  /** What the model reads in place of the transcript. */
  messages?: readonly Message[];
  /** Settings that take the place of those with the same names. */
  settings?: ModelSettings;
  /** The names of the only tools and delegates that the model may call. */
  activeTools?: readonly string[];
}

/** What an agent and its delegates both have. */
export interface ModelOptions<S extends ModuleSchema = AgentSchema> {
  /** The system prompt. A function is asked before each step. */
  instructions?: string | ((context: AgentContext<S>) => string | PromiseLike<string>);
  /** How many steps the model may take in one turn. 20 by default. */
  maxSteps?: number;
  /** Tests of what the model is told, and of what it writes. */
  guard?: { input?: readonly Guard<S>[]; output?: readonly Guard<S>[] };
  /** The JSON Schema of `output`, if its library does not follow Standard JSON Schema. */
  jsonSchema?: object;
  /** For a step whose error says `isRetryable`. By default 3 attempts, from 1,000 ms, doubling. */
  retry?: RetryPolicy;
  /** How long one attempt at a step may take, in ms. */
  timeout?: number;
  /** Passed to the model at each step: `temperature`, `providerOptions` and so on. */
  settings?: ModelSettings;
  /** Runs before each step, and may change what the model is sent. It changes nothing stored. */
  prepareStep?(context: StepContext<S>): StepChanges | void | PromiseLike<StepChanges | void>;
}

/** An agent that another one can give a task to. `T` has the schema of each of its tools. */
export interface Delegate<T = Record<string, unknown>, S extends ModuleSchema = AgentSchema>
  extends ModelOptions<S> {
  /** Tells the model what the delegate is for. */
  description: string;
  /** The name of the service that is the delegate's model. By default, the caller's. */
  model?: string;
  /** What the delegate may call. */
  tools?: ToolSet<T, S>;
  /** Delegates of its own. */
  agents?: Record<string, Delegate<Record<string, unknown>, S>>;
  /** A schema for its answer, which is otherwise text. */
  output?: InputSchema;
}

/**
 * What `createAgent` takes. Every type argument is inferred: the schemas of its tools, of its
 * delegates' tools and of its answer, and your facts and services.
 */
export interface AgentOptions<
  T = None,
  D = None,
  Output = undefined,
  F extends Fields = None,
  V extends Fields = UndeclaredServices,
> extends ModelOptions<AgentSchema<F, V, unknown>> {
  /** What the model may call. */
  tools?: ToolSet<T, AgentSchema<F, V, unknown>>;
  /** Delegates, which the model calls as tools that take `{ task }`. */
  agents?: { [Name in keyof D]: Delegate<D[Name], AgentSchema<F, V, unknown>> };
  /** The most that the agent and its delegates may use, over the life of the system. */
  budget?: { tokens: number };
  /** A schema for the final answer, which is otherwise text. */
  output?: Output & InputSchema;
  /** Facts of your own. */
  facts?: F;
  /** What the tools need from outside. Declared services are typed, and checked at the start. */
  services?: V;
  /** Rules of your own. They may require `{ type: "STOP" }` or `{ type: "SEND", text }`. */
  constraints?: Record<
    string,
    ConstraintDef<AgentSchema<NoInference<F>, NoInference<V>, OutputOf<Output, string>>>
  >;
  /** What meets your other requirements. */
  resolvers?: Record<
    string,
    ResolverDef<AgentSchema<NoInference<F>, NoInference<V>, OutputOf<Output, string>>>
  >;
}

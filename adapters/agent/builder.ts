import type { ConstraintDef, Fields, None, ResolverDef } from "../../mod.ts";
import { createAgent } from "./create_agent.ts";
import type { Delegate, InputSchema, ModelOptions, OutputOf, SdkTool, Tool } from "./options.ts";
import type { Agent, AgentSchema, UndeclaredServices } from "./schema.ts";

/** An agent under construction. Each method gives a new builder. */
export interface OrchestratorBuilder<
  F extends Fields = None,
  V extends Fields = UndeclaredServices,
  Answer = string,
> {
  /** Sets `facts`. Call it before what reads them. */
  facts<Own extends Fields>(facts: Own): OrchestratorBuilder<Own, V, Answer>;
  /** Sets `services`. Call it before what uses them. */
  services<Own extends Fields>(services: Own): OrchestratorBuilder<F, Own, Answer>;
  /** Sets `output`. */
  output<Schema extends InputSchema>(schema: Schema): OrchestratorBuilder<F, V, OutputOf<Schema>>;
  /** Sets `jsonSchema`. */
  jsonSchema(schema: object): this;
  /** Sets `instructions`. */
  instructions(instructions: ModelOptions<AgentSchema<F, V, unknown>>["instructions"]): this;
  /** Sets `guard`. */
  guard(guard: ModelOptions<AgentSchema<F, V, unknown>>["guard"]): this;
  /** Sets `budget`. */
  budget(budget: { tokens: number }): this;
  /** Sets `maxSteps`. */
  maxSteps(steps: number): this;
  /** Sets `retry`. */
  retry(policy: ModelOptions["retry"]): this;
  /** Sets `timeout`. */
  timeout(ms: number): this;
  /** Sets `settings`. */
  settings(settings: ModelOptions["settings"]): this;
  /** Sets `prepareStep`. */
  prepareStep(prepare: ModelOptions<AgentSchema<F, V, unknown>>["prepareStep"]): this;
  /** Adds to `tools`. */
  tool<Input>(name: string, tool: Tool<Input, AgentSchema<F, V, unknown>> | SdkTool): this;
  /** Adds to `agents`. */
  agent<T>(name: string, delegate: Delegate<T, AgentSchema<F, V, unknown>>): this;
  /** Adds to `constraints`. */
  constraint(name: string, constraint: ConstraintDef<AgentSchema<F, V, Answer>>): this;
  /** Adds to `resolvers`. */
  resolver(name: string, resolver: ResolverDef<AgentSchema<F, V, Answer>>): this;
  /** Makes the agent. */
  build(): Agent<F, V, Answer>;
}

const SETTERS = [
  "facts",
  "services",
  "output",
  "jsonSchema",
  "instructions",
  "guard",
  "budget",
  "maxSteps",
  "retry",
  "timeout",
  "settings",
  "prepareStep",
];

/** The option that each of the other methods adds a named entry to. */
const ADDERS = { tool: "tools", agent: "agents", constraint: "constraints", resolver: "resolvers" };

/** `createAgent` as a chain of calls that ends in `build()`. */
export function createOrchestratorBuilder(name: string): OrchestratorBuilder {
  return createBuilder(name, {}) as OrchestratorBuilder;
}

function createBuilder(name: string, options: Record<string, object>): object {
  const withOption = (key: string, value: object) =>
    createBuilder(name, { ...options, [key]: value });
  const builder: Record<string, unknown> = { build: () => createAgent(name, options) };
  for (const key of SETTERS) {
    builder[key] = (value: object) => withOption(key, value);
  }
  for (const [method, key] of Object.entries(ADDERS)) {
    builder[method] = (id: string, entry: object) =>
      withOption(key, { ...options[key], [id]: entry });
  }
  return builder;
}

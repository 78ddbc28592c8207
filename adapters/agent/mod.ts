/**
 * AI agents as modules: streaming, tools, approvals, budgets, guards and delegates.
 *
 * @module
 */
export { constraint, when } from "../../mod.ts";
export { createOrchestratorBuilder, type OrchestratorBuilder } from "./builder.ts";
export { createAgent } from "./create_agent.ts";
export type { LanguageModel, ModelCall } from "./model.ts";
export type * from "./options.ts";
export type * from "./schema.ts";
export type * from "./transcript.ts";
export type { Job, Thread, TurnState } from "./turn.ts";

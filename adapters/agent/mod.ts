/**
 * AI agents as modules: streaming, tools, approvals, budgets, guards and delegates.
 *
 * @module
 */
export { constraint, when } from "../../mod.ts";
export { createOrchestratorBuilder, type OrchestratorBuilder } from "./builder.ts";
export { chatResponse, type ChatResponseOptions, type DurableChats } from "./chat_response.ts";
export { createAgent } from "./create_agent.ts";
export type { LanguageModel, ModelCall } from "./model.ts";
export type {
  AgentContext,
  AgentOptions,
  Delegate,
  Guard,
  InputSchema,
  ModelOptions,
  ModelSettings,
  OutputOf,
  SdkTool,
  StepChanges,
  StepContext,
  Tool,
  ToolContext,
  Tools,
  ToolSet,
} from "./options.ts";
export type {
  Agent,
  AgentSchema,
  AgentStatus,
  Approval,
  RunningCall,
  UndeclaredServices,
} from "./schema.ts";
export type { Job, Thread, TurnState } from "./state.ts";
export type {
  AgentError,
  AssistantMessage,
  CallPart,
  FileInput,
  FilePart,
  Message,
  Outcome,
  Part,
  ProviderPart,
  ReviewedCall,
  SourcePart,
  StepUsage,
  StoredFile,
  TextPart,
  ToolMessage,
  Usage,
  UserMessage,
} from "./transcript.ts";

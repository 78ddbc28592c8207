/**
 * A conversation as it is stored. It is plain data, and does not depend on a version of the AI SDK.
 *
 * @module
 */

/** One entry of a transcript. */
export type Message = UserMessage | AssistantMessage | ToolMessage;

/** What the user sent, or a delegate's task. */
export interface UserMessage {
  /** Who it is from. */
  role: "user";
  /** What it says. */
  text: string;
}

/** One step of the model. */
export interface AssistantMessage {
  /** Who it is from. */
  role: "assistant";
  /** What it gave, in order. */
  parts: Part[];
}

/** The one result of a call: an `output` or an `error`. */
export interface ToolMessage extends Outcome {
  /** Who it is from. */
  role: "tool";
  /** The `id` of the call. */
  id: string;
  /** The tool's name. */
  tool: string;
}

/** A piece of a step. */
export type Part = TextPart | CallPart | ProviderPart;

/** Text for the user, or the model's reasoning. */
export interface TextPart {
  /** Which of the two it is. */
  type: "text" | "reasoning";
  /** What it says. */
  text: string;
  /** What the provider wants back with it, such as a signature. */
  metadata?: object;
}

/** The model's request to run a tool. */
export interface CallPart {
  /** Its kind. */
  type: "call";
  /** Our own id, which never repeats. It is also its approval's id and its idempotency key. */
  id: string;
  /** The id that the provider knows it by. */
  callId: string;
  /** The tool's name. */
  tool: string;
  /** What the model wrote, or `{}` if that was no JSON object. */
  input: unknown;
  /** What the provider wants back with it. */
  metadata?: object;
}

/** A call that the provider ran itself, or its result. It is only handed back. */
export interface ProviderPart {
  /** Its kind. */
  type: "provider";
  /** The part, as a prompt has it. */
  part: object;
  /** What the provider wants back with it. */
  metadata?: object;
}

/** How a call or a turn ended. */
export interface Outcome {
  /** What it gave. */
  output?: unknown;
  /** Why it gave nothing. */
  error?: AgentError;
}

/** A failure as plain data, so that it can be stored and sent. */
export interface AgentError {
  /** A stable name, such as `"BUDGET_SPENT"`. */
  code: string;
  /** What happened, in words. */
  message: string;
}

/** Counts of tokens. */
export interface Usage {
  /** Those that the model has read. */
  inputTokens: number;
  /** Those that it has written. */
  outputTokens: number;
}

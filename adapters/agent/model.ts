/**
 * As much of the AI SDK's provider specification, versions 3 and 4, as an agent uses.
 *
 * @module
 */

/** `"v3"` comes with `ai` 6, and `"v4"` with `ai` 7. */
export type SpecVersion = LanguageModel["specificationVersion"];

/** A language model of the AI SDK, such as `openai("…")` gives. */
export interface LanguageModel {
  /** `"v3"` comes with `ai` 6, and `"v4"` with `ai` 7. */
  readonly specificationVersion: "v3" | "v4";
  /** Starts one step. */
  doStream(call: ModelCall): PromiseLike<{ stream: ReadableStream<{ type: string }> }>;
}

/** What a model is called with. */
export interface ModelCall {
  /** The instructions and the transcript. */
  prompt: { role: string; content: unknown }[];
  /** The tools that the model may call. */
  tools?: { name: string }[];
  /** The most tokens that the model may write. */
  maxOutputTokens?: number;
  /** Aborts when the step is stopped or times out. */
  abortSignal?: AbortSignal;
}

/** The parts of a stream that the agent reads. It ignores the others. */
export type StreamPart =
  & { providerMetadata?: object }
  & (
    | TextStreamPart
    | ToolCallStreamPart
    | FileStreamPart
    | FinishStreamPart
    | { type: "tool-input-start"; id: string; toolName: string }
    | { type: "tool-input-delta"; id: string; delta: string }
    | ToolIds & { type: "tool-result"; result: unknown; isError?: boolean; preliminary?: boolean }
    | { type: "tool-approval-request"; approvalId: string; toolCallId: string }
    | { type: "source"; sourceType: "url" | "document"; id: string }
    | { type: "custom"; kind: string }
    | { type: "stream-start"; warnings?: object[] }
    | { type: "error"; error: unknown }
  );

export interface TextStreamPart {
  type: `${"text" | "reasoning"}-${"start" | "delta" | "end"}`;
  id: string;
  delta?: string;
  citations?: object[];
  providerMetadata?: object;
}

export interface ToolCallStreamPart extends ToolIds {
  type: "tool-call";
  input: string;
  providerExecuted?: boolean;
  providerMetadata?: object;
}

export interface FileStreamPart {
  type: "file" | "reasoning-file";
  mediaType: string;
  /** Version 3 gives the content itself, and version 4 an object. */
  data: string | Uint8Array | { data?: string | Uint8Array; url?: URL };
}

export interface FinishStreamPart {
  type: "finish";
  finishReason?: { unified: string; raw?: string };
  usage?: {
    inputTokens?: { total?: number; cacheRead?: number; cacheWrite?: number };
    outputTokens?: { total?: number; reasoning?: number };
    /** The counts as the provider's API gave them. */
    raw?: object;
  };
  providerMetadata?: object;
}

interface ToolIds {
  toolCallId: string;
  toolName: string;
}

/** What a stored `ProviderPart` holds. */
export type ProviderContent =
  | ToolIds & { type: "tool-call"; input: unknown; providerExecuted: true }
  | ToolIds & { type: "tool-result"; output: { type: string; value: unknown } }
  | { type: "custom"; kind: string };

/** What a provider's error may say about trying again. */
export interface ProviderError extends Error {
  isRetryable?: boolean;
  responseHeaders?: Record<string, string | undefined>;
}

/** How many ms a provider has asked for before the next attempt, if it has. */
export function retryAfter(error: ProviderError): number | undefined {
  const headers = error?.responseHeaders ?? {};
  const secondsOrDate = headers["retry-after"] ?? "";
  const candidates = [
    Number(headers["retry-after-ms"]),
    Number(secondsOrDate) * 1000,
    Date.parse(secondsOrDate) - Date.now(),
  ];
  const wait = candidates.find((ms) => !Number.isNaN(ms)) ?? 0;
  return wait > 0 && wait < Infinity ? wait : undefined;
}

/**
 * As much of the AI SDK's provider specification, versions 3 and 4, as an agent uses.
 *
 * @module
 */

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
  /** What it may call. */
  tools?: { name: string }[];
  /** The most that it may write. */
  maxOutputTokens?: number;
  /** Aborts when the step is stopped or times out. */
  abortSignal?: AbortSignal;
}

/** The names that providers take for a tool. */
export const TOOL_NAME = /^[\w-]{1,64}$/;

/** The parts of a stream that mean something to us. */
export type StreamPart =
  & { providerMetadata?: object }
  & (
    | { type: `${"text" | "reasoning"}-${"start" | "delta" | "end"}`; id: string; delta?: string }
    | { type: "tool-input-delta"; delta: string }
    | ToolPart & { type: "tool-call"; input: string; providerExecuted?: boolean }
    | ToolPart & { type: "tool-result"; result: unknown; isError?: boolean; preliminary?: boolean }
    | {
      type: "finish";
      finishReason?: { unified: string };
      usage?: { inputTokens?: { total?: number }; outputTokens?: { total?: number } };
    }
    | { type: "stream-start"; warnings?: object[] }
    | { type: "error"; error: unknown }
  );

interface ToolPart {
  toolCallId: string;
  toolName: string;
}

/** What a provider's error may say about trying again. */
export interface ProviderError extends Error {
  isRetryable?: boolean;
  responseHeaders?: Record<string, string | undefined>;
}

/** How many ms a provider has asked us to wait, if it has. */
export function retryAfter(error: ProviderError): number | undefined {
  const { "retry-after-ms": ms, "retry-after": after } = error?.responseHeaders ?? {};
  const wait = ms ? +ms : after ? +after * 1000 || Date.parse(after) - Date.now() : NaN;
  return wait > 0 && wait < Infinity ? wait : undefined;
}

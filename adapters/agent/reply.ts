import { toBase64 } from "./files.ts";
import { isRecord, parseJson, stringify } from "./json.ts";
import { providerContentOf } from "./messages.ts";
import type {
  FileStreamPart,
  FinishStreamPart,
  ModelCall,
  ProviderContent,
  StreamPart,
  TextStreamPart,
  ToolCallStreamPart,
} from "./model.ts";
import type { CallPart, Part, ProviderPart, StepUsage, TextPart } from "./transcript.ts";
import { estimateInputTokens, estimateTokens, readUsage } from "./usage.ts";

/** The most that a model may write in one step: text, reasoning and the inputs of calls. */
const MAX_WRITTEN_LENGTH = 1_000_000;
/** The most that a step may bring beside that: files, sources, a provider's results, metadata. */
const MAX_DATA_LENGTH = 5_000_000;
const MAX_CALLS = 100;

/** The tool names that every provider takes. */
const PORTABLE_TOOL_NAME = /^[\w-]{1,64}$/;

/** Collects one step of a model from its stream. Nothing in a stream is trusted. */
export class Reply {
  readonly parts: Part[] = [];
  /** The calls for the agent to run, each with its input as the model wrote it. */
  readonly calls = new Map<CallPart, string>();
  /** The provider's warnings about the request, each as JSON. */
  warnings: string[] = [];
  text = "";
  reasoning = "";
  /** An estimate, until the provider gives its counts. Each change makes a new object. */
  usage: StepUsage;
  /** Unset until the stream's last part has come. */
  finish: { reason?: string; rawReason?: string; metadata?: object } | undefined;

  readonly #stepId: string;
  readonly #request: ModelCall;
  /** The latest block of text or reasoning under each of the provider's ids. */
  readonly #blocks = new Map<string, TextPart>();
  #callCount = 0;
  #writtenLength = 0;
  #dataLength = 0;
  /** How much of the inputs of unfinished calls has been counted in `#writtenLength` already. */
  #streamedInputLength = 0;

  /** `stepId` is unique to the step, and the ids of the calls are made from it. */
  constructor(stepId: string, request: ModelCall) {
    this.#stepId = stepId;
    this.#request = request;
    this.usage = { inputTokens: estimateInputTokens(request), outputTokens: 0 };
  }

  /** Takes in the next part. Throws if the part is an error, or passes a limit. */
  add(part: StreamPart): void {
    switch (part.type) {
      case "stream-start":
        this.warnings = part.warnings?.map((warning) => JSON.stringify(warning)) ?? [];
        return;
      case "text-start":
      case "text-delta":
      case "text-end":
        return this.#addText("text", part);
      case "reasoning-start":
      case "reasoning-delta":
      case "reasoning-end":
        return this.#addText("reasoning", part);
      case "tool-input-delta":
        this.#streamedInputLength += part.delta.length;
        return this.#countWritten(part.delta.length);
      case "tool-call":
        return this.#addCall(part);
      case "tool-result": {
        if (part.preliminary) return;
        const { type, toolCallId, toolName, result, isError } = part;
        const resultType = typeof result === "string" ? "text" : "json";
        const output = { type: isError ? "error-json" : resultType, value: result ?? null };
        return this.#addProviderPart({ type, toolCallId, toolName, output }, part);
      }
      case "tool-approval-request":
        return this.#addApproval(part.toolCallId, part.approvalId);
      case "custom":
        return this.#addProviderPart({ type: "custom", kind: part.kind }, part);
      case "source": {
        const { providerMetadata: metadata, ...source } = part;
        return this.#addPart({ ...source, metadata });
      }
      case "file":
      case "reasoning-file": {
        const { type, mediaType, providerMetadata: metadata } = part;
        return this.#addPart({ type, mediaType, ...contentOf(part), metadata });
      }
      case "finish":
        return this.#addFinish(part);
      case "error":
        throw part.error;
    }
  }

  #addText(type: TextPart["type"], part: TextStreamPart): void {
    const { id, delta = "", citations, providerMetadata } = part;
    let block = this.#blocks.get(type + id);
    // Providers reuse an id for a later block.
    if (!block || part.type.endsWith("start")) {
      block = this.#copy<TextPart>({ type, text: "" });
      this.#blocks.set(type + id, block);
      this.parts.push(block);
    }
    if (providerMetadata) block.metadata = this.#copy(providerMetadata);
    if (citations) block.citations = this.#copy(citations);
    block.text += delta;
    this[type] += delta;
    this.#countWritten(delta.length);
  }

  #addCall(part: ToolCallStreamPart): void {
    const { type, toolCallId, toolName } = part;
    const alreadyCounted = Math.min(this.#streamedInputLength, part.input.length);
    this.#streamedInputLength -= alreadyCounted;
    this.#countWritten(part.input.length - alreadyCounted);

    const offered = this.#request.tools?.find(({ name }) => name === toolName);
    // Only a provider's tools take anything but an object, as OpenAI's custom tools take text.
    const isProviderTool = offered !== undefined && "id" in offered;
    const parsed = parseOrEmpty(part.input);
    const input = isRecord(parsed) || isProviderTool ? parsed : {};
    if (part.providerExecuted) {
      const content = { type, toolCallId, toolName, input, providerExecuted: true } as const;
      return this.#addProviderPart(content, part);
    }
    const call: CallPart = {
      type: "call",
      id: this.#nextCallId(),
      callId: toolCallId,
      // A provider would refuse every later prompt that had an illegal name in it.
      tool: offered || PORTABLE_TOOL_NAME.test(toolName) ? toolName : "illegal-name",
      input,
    };
    if (part.providerMetadata) call.metadata = this.#copy(part.providerMetadata);
    this.calls.set(call, part.input);
    this.parts.push(call);
  }

  #addApproval(toolCallId: string, providerId: string): void {
    const call = this.parts.findLast((part): part is ProviderPart => {
      const content = providerContentOf(part);
      return content?.type === "tool-call" && content.toolCallId === toolCallId;
    });
    if (!call) throw new Error(`it asked for approval of "${toolCallId}", which it has not called`);
    call.approval = { id: this.#nextCallId(), providerId };
  }

  #addFinish(part: FinishStreamPart): void {
    const { finishReason, providerMetadata } = part;
    this.usage = readUsage(part, this.usage);
    this.finish = {
      reason: finishReason?.unified,
      rawReason: finishReason?.raw,
      metadata: providerMetadata && this.#copy(providerMetadata),
    };
  }

  #addProviderPart(part: ProviderContent, source: { providerMetadata?: object }): void {
    this.#addPart({ type: "provider", part, metadata: source.providerMetadata });
  }

  #addPart(part: Part): void {
    this.parts.push(this.#copy(part));
  }

  #nextCallId(): string {
    if (this.#callCount === MAX_CALLS) throw new Error(`it made over ${MAX_CALLS} calls at once`);
    const id = `${this.#stepId}-${this.#callCount}`;
    this.#callCount++;
    return id;
  }

  /** A JSON copy of data from the provider, which counts towards the step's limit. */
  #copy<T extends object>(data: T): T {
    const json = stringify(data);
    this.#dataLength += json.length;
    if (this.#dataLength > MAX_DATA_LENGTH) {
      throw new Error(`its files, sources and results are past ${MAX_DATA_LENGTH} characters`);
    }
    return parseJson(json) as T;
  }

  #countWritten(characters: number): void {
    if (characters === 0) return;
    this.#writtenLength += characters;
    this.usage = { ...this.usage, outputTokens: estimateTokens(this.#writtenLength) };
    if (this.#writtenLength > MAX_WRITTEN_LENGTH) {
      throw new Error(`it wrote over ${MAX_WRITTEN_LENGTH} characters`);
    }
  }
}

function contentOf({ data }: FileStreamPart): { data: string } | { url: string } {
  if (typeof data === "string" || data instanceof Uint8Array) return { data: toBase64(data) };
  return data.url ? { url: String(data.url) } : { data: toBase64(data.data!) };
}

function parseOrEmpty(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    // The call is refused later, with the reason.
    return {};
  }
}

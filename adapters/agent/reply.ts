import { parseJson, toJson } from "./json.ts";
import { type ModelCall, type StreamPart, TOOL_NAME } from "./model.ts";
import type { CallPart, Part, TextPart, Usage } from "./transcript.ts";

/** A stream is cut off past this many characters, whatever the provider makes of our limits. */
const MAX_LENGTH = 1_000_000;
const MAX_CALLS = 100;

/** The usual rule of thumb, for when a provider has given no count. */
function estimateTokens(characters: number): number {
  return Math.ceil(characters / 4);
}

/** Collects one step of a model from its stream. Nothing in a stream is trusted. */
export class Reply {
  readonly parts: Part[] = [];
  /** The input of each call, as the model wrote it. */
  readonly calls = new Map<CallPart, string>();
  /** What the provider has said of the request, each as JSON. */
  warnings: string[] = [];
  text = "";
  reasoning = "";
  /** An estimate, until the provider gives its counts. It is a new object after each change. */
  usage: Usage;
  /** Why the model ended. Unset until it has. */
  finishReason: string | undefined;
  readonly #key: string;
  readonly #open = new Map<string, TextPart>();
  #length = 0;
  /** How much has come of the inputs of calls that are not complete yet. */
  #announced = 0;

  /** `key` is unique to the step, and its calls take their ids from it. */
  constructor(key: string, call: ModelCall) {
    this.#key = key;
    this.usage = { inputTokens: estimateTokens(JSON.stringify(call).length), outputTokens: 0 };
  }

  /** Takes in the next part. Throws if it is an error, or passes a limit. */
  add(part: StreamPart): void {
    const metadata = part.providerMetadata;
    switch (part.type) {
      case "stream-start":
        this.warnings = part.warnings?.map((warning) => JSON.stringify(warning)) ?? [];
        return;
      case "error":
        throw part.error;
      case "finish": {
        const count = (key: keyof Usage) => {
          const total = part.usage?.[key]?.total;
          // Some providers put 0 for a count that they were not given.
          return total! > 0 && Number.isFinite(total) ? total! : this.usage[key];
        };
        this.usage = { inputTokens: count("inputTokens"), outputTokens: count("outputTokens") };
        this.finishReason = part.finishReason?.unified ?? "other";
        return;
      }
      case "tool-input-delta":
        this.#announced += part.delta.length;
        return this.#grow(part.delta.length);
      case "tool-call": {
        const { type, toolCallId, toolName, input, providerExecuted } = part;
        const counted = Math.min(this.#announced, input.length);
        this.#announced -= counted;
        this.#grow(input.length - counted);
        if (providerExecuted) {
          const call = { type, toolCallId, toolName, input: objectIn(input), providerExecuted };
          return this.#push({ type: "provider", part: call }, metadata);
        }
        if (this.calls.size === MAX_CALLS) {
          throw new Error(`it made over ${MAX_CALLS} calls at once`);
        }
        const call: CallPart = {
          type: "call",
          id: `${this.#key}-${this.calls.size}`,
          callId: toolCallId,
          // A provider would refuse every later prompt that had an illegal name in it.
          tool: TOOL_NAME.test(toolName) ? toolName : "illegal-name",
          input: objectIn(input),
        };
        this.calls.set(call, input);
        return this.#push(call, metadata);
      }
      case "tool-result": {
        if (part.preliminary) return;
        const { type, toolCallId, toolName, isError, result } = part;
        const output = { type: isError ? "error-json" : "json", value: toJson(result) };
        return this.#push(
          { type: "provider", part: { type, toolCallId, toolName, output } },
          metadata,
        );
      }
      case "text-start":
      case "text-delta":
      case "text-end":
        return this.#write("text", part);
      case "reasoning-start":
      case "reasoning-delta":
      case "reasoning-end":
        return this.#write("reasoning", part);
    }
  }

  #write(type: TextPart["type"], part: StreamPart & { id: string; delta?: string }): void {
    const { id, delta = "", providerMetadata } = part;
    let block = this.#open.get(type + id);
    // Providers use an id again for a later block.
    if (!block || part.type.endsWith("start")) {
      this.#open.set(type + id, block = { type, text: "" });
      this.#push(block);
    }
    if (providerMetadata) block.metadata = providerMetadata;
    block.text += delta;
    this[type] += delta;
    this.#grow(delta.length);
  }

  #push(part: Part, metadata?: object): void {
    this.parts.push(metadata ? Object.assign(part, { metadata }) : part);
  }

  #grow(characters: number): void {
    if (!characters) return;
    this.#length += characters;
    this.usage = { ...this.usage, outputTokens: estimateTokens(this.#length) };
    if (this.#length > MAX_LENGTH) throw new Error(`it wrote over ${MAX_LENGTH} characters`);
  }
}

/** Providers take back only an object as a call's input. */
function objectIn(text: string): unknown {
  try {
    return text.trimStart()[0] === "{" ? parseJson(text) : {};
  } catch {
    return {};
  }
}

/**
 * A conversation as it is stored. It is plain data, and does not depend on a version of the AI SDK.
 *
 * @module
 */

/** One entry of a transcript. */
export type Message = UserMessage | AssistantMessage | ToolMessage;

/** What the user sent, or a delegate's task. */
export interface UserMessage {
  /** Who the message is from. */
  role: "user";
  /** Unique in the transcript. Only a message that you assigned, or that 0.1 stored, can lack one. */
  id?: string;
  /** The text, which may be empty if there are files. */
  text: string;
  /** The files that were sent with the text. */
  files?: StoredFile[];
  /** How many times the message has been edited or answered again. */
  revision?: number;
}

/** One step of the model. */
export interface AssistantMessage {
  /** Who the message is from. */
  role: "assistant";
  /** Unique in the transcript. Only a message that you assigned, or that 0.1 stored, can lack one. */
  id?: string;
  /** What the model gave, in order. */
  parts: Part[];
  /** The tokens that this step used. */
  usage?: StepUsage;
  /** Why the step ended, in the AI SDK's words: `"stop"`, `"tool-calls"`, `"length"` and so on. */
  finishReason?: string;
  /** The provider's metadata for the step, such as the id of a response or a container. */
  metadata?: object;
  /** Set if the provider was still running a call of its own, so that another step was due. */
  isPaused?: boolean;
}

/** The one result of a call: an `output` or an `error`. */
export interface ToolMessage extends Outcome {
  /** Who the message is from. */
  role: "tool";
  /** The `id` of the call. */
  id: string;
  /** The tool's name. */
  tool: string;
  /** What the tool's `toModelOutput` gave. The model reads this in place of `output`. */
  modelOutput?: object;
  /** In a delegate's result: the calls of that delegate that needed approval. */
  reviewedCalls?: ReviewedCall[];
}

/** A delegate's call that needed approval, with its result. */
export interface ReviewedCall extends Outcome {
  /** The id of the call, and of its approval. */
  id: string;
  /** The tool's name. */
  tool: string;
  /** The input that was put up for approval. */
  input: unknown;
}

/** A piece of a step. */
export type Part = TextPart | CallPart | ProviderPart | SourcePart | FilePart;

/** Text for the user, or the model's reasoning. */
export interface TextPart {
  /** Which of the two the part is. */
  type: "text" | "reasoning";
  /** The text. */
  text: string;
  /** The sources that the text cites, in the AI SDK's form. */
  citations?: object[];
  /** What the provider wants back with the part, such as a signature. */
  metadata?: object;
}

/** The model's request to run a tool. */
export interface CallPart {
  /** The kind of part. */
  type: "call";
  /** The agent's id for the call, which never repeats. Also the approval id and idempotency key. */
  id: string;
  /** The provider's id for the call. */
  callId: string;
  /** The tool's name. */
  tool: string;
  /** What the model wrote, or `{}` if that was not JSON of a kind that the provider takes back. */
  input: unknown;
  /** Set if the call had to wait for approval. */
  needsApproval?: boolean;
  /** What the provider wants back with the call and its result. */
  metadata?: object;
}

/** A call that the provider runs itself, the result of one, or a provider's custom part. */
export interface ProviderPart {
  /** The kind of part. */
  type: "provider";
  /** The part in the form of a prompt. The agent only hands it back. */
  part: object;
  /** Set if the provider asked for approval of this call: the agent's id, and the provider's. */
  approval?: { id: string; providerId: string };
  /** What the provider wants back with the part. */
  metadata?: object;
}

/** A web page or a document that the model used. */
export interface SourcePart {
  /** The kind of part. */
  type: "source";
  /** Which of the two the source is. */
  sourceType: "url" | "document";
  /** The provider's id for the source. */
  id: string;
  /** A page's address. It comes from the model, so check the scheme before you link to it. */
  url?: string;
  /** The title. */
  title?: string;
  /** A document's media type. */
  mediaType?: string;
  /** A document's file name. */
  filename?: string;
  /** The provider's metadata. */
  metadata?: object;
}

/** A file that the model made, as part of its answer or of its reasoning. */
export interface FilePart extends StoredFile {
  /** Which of the two the file belongs to. */
  type: "file" | "reasoning-file";
  /** What the provider wants back with the file. */
  metadata?: object;
}

/** A file in a transcript. It has either `data` or a `url`. */
export interface StoredFile {
  /** Such as `"image/png"`. */
  mediaType: string;
  /** The file's name. */
  filename?: string;
  /** The content, as base64. */
  data?: string;
  /** Where the provider can fetch the content. */
  url?: string;
}

/** A file to send. It has either `data` or a `url`, which may be a data URL. */
export interface FileInput extends Omit<StoredFile, "data"> {
  /** The content, as base64 or bytes. */
  data?: string | Uint8Array;
}

/** How a call or a turn ended. */
export interface Outcome {
  /** The result. */
  output?: unknown;
  /** Why there is no result. */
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
  /** The tokens that the model read. */
  inputTokens: number;
  /** The tokens that the model wrote. */
  outputTokens: number;
}

/** The tokens of one step, with the details that the provider gave. */
export interface StepUsage extends Usage {
  /** How many of the input tokens were read from the provider's cache. */
  cacheReadTokens?: number;
  /** How many of the input tokens were written to that cache. */
  cacheWriteTokens?: number;
  /** How many of the output tokens were reasoning. */
  reasoningTokens?: number;
}

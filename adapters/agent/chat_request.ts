/**
 * Reads the body that `useChat` posts. Of the client's copy of the chat, it takes only the user's
 * newest message, or the decisions on approvals.
 *
 * @module
 */
import { isRecord } from "./json.ts";
import { findContentProblem, isValidId } from "./send.ts";
import type { FileInput } from "./transcript.ts";
import type { ClientProgress } from "./ui_writer.ts";

/** A request that is refused with an HTTP status. */
export class RequestError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** A new message, an edit of one, or a request to answer one again. */
export interface MessageRequest {
  type: "send" | "edit" | "regenerate";
  message: { id: string; text: string; files: FileInput[] };
}

/** A request to go on with a reply. */
export interface DecisionRequest {
  type: "decide";
  decisions: { id: string; approved: boolean; reason?: string }[];
  progress: ClientProgress;
}

/** What a client has posted, and the id of the chat that it named. */
export type ChatRequest = (MessageRequest | DecisionRequest) & { chatId?: string };

interface ClientMessage {
  id: string;
  role: unknown;
  parts: Record<string, unknown>[];
}

/** Other schemes, such as `s3:`, could have a provider read files with the server's rights. */
const CLIENT_FILE_URL = /^(https?|data):/;

/** Reads and checks a POST. Throws a `RequestError` if the body is too large or malformed. */
export async function readChatRequest(request: Request, maxBytes: number): Promise<ChatRequest> {
  const body = await readJson(request, maxBytes);
  check(isRecord(body), "The body must be an object.");
  // An app may send only the newest message, as `message`.
  const { id: chatId, trigger = "submit-message", messageId, messages = [body.message] } = body;
  check(chatId === undefined || isValidId(chatId), '"id" must be 1 to 200 characters.');
  check(
    trigger === "submit-message" || trigger === "regenerate-message",
    '"trigger" must be "submit-message" or "regenerate-message".',
  );
  check(
    Array.isArray(messages) && messages.length > 0 && messages.every(isClientMessage),
    '"messages" must be a list of { id, role, parts }, with at least one.',
  );

  if (trigger === "regenerate-message") {
    const message = messages.findLast(({ role }) => role === "user");
    check(message, "There is no message from the user to answer again.");
    return { type: "regenerate", message: readUserMessage(message), chatId };
  }
  const message = messages.findLast(({ id }) => id === messageId) ?? messages.at(-1)!;
  if (message.role === "assistant") return { ...readDecisions(message), chatId };
  check(message.role === "user", "The last message must be the user's or the assistant's.");
  const type = message.id === messageId ? "edit" : "send";
  return { type, message: readUserMessage(message), chatId };
}

function check(condition: unknown, problem: string): asserts condition {
  if (!condition) throw new RequestError(400, problem);
}

async function readJson(request: Request, maxBytes: number): Promise<unknown> {
  const text = await readText(request, maxBytes);
  // A form on another site cannot send this type, and so cannot chat with a visitor's cookies.
  const contentType = request.headers.get("content-type") ?? "";
  check(/^application\/json\s*(;|$)/i.test(contentType), "The content type must be JSON.");
  try {
    return JSON.parse(text);
  } catch {
    throw new RequestError(400, "The body is not valid JSON.");
  }
}

/** Counts the bytes as they come, since a request need not declare its length, or declare it truly. */
async function readText(request: Request, maxBytes: number): Promise<string> {
  check(request.body, "The request has no body.");
  const reader = request.body.getReader();
  const decoder = new TextDecoder();
  let text = "";
  let byteCount = 0;
  while (true) {
    const { done, value } = await reader.read();
    if (done) return text + decoder.decode();
    byteCount += value.length;
    if (byteCount > maxBytes) {
      await reader.cancel();
      throw new RequestError(413, `The request is larger than ${maxBytes} bytes.`);
    }
    text += decoder.decode(value, { stream: true });
  }
}

function isClientMessage(message: unknown): message is ClientMessage {
  if (!isRecord(message) || typeof message.id !== "string") return false;
  return Array.isArray(message.parts) && message.parts.every(isRecord);
}

function readUserMessage({ id, parts }: ClientMessage): MessageRequest["message"] {
  check(isValidId(id), `A message's "id" must be 1 to 200 characters.`);
  const texts: string[] = [];
  const files: FileInput[] = [];
  for (const { type, text, mediaType, filename, url } of parts) {
    if (type === "text") {
      check(typeof text === "string", 'A text part needs a "text".');
      texts.push(text);
    } else {
      check(type === "file", "A user's message may have only text and files.");
      check(
        typeof url === "string" && CLIENT_FILE_URL.test(url),
        'A file needs a "url" that begins with data:, https: or http:.',
      );
      // A browser gives no media type for a file whose extension it does not know.
      files.push(
        { mediaType: mediaType || "application/octet-stream", filename, url } as FileInput,
      );
    }
  }
  const text = texts.join("\n");
  const message = { id, text: text.trim() === "" ? "" : text, files };
  const problem = findContentProblem(message);
  check(!problem, `The message cannot be sent. ${problem}.`);
  return message;
}

function readDecisions({ parts }: ClientMessage): DecisionRequest {
  const decisions: DecisionRequest["decisions"] = [];
  const progress: ClientProgress = { stepCount: 0, toolCallIds: [] };
  for (const { type, toolCallId, state, approval } of parts) {
    if (type === "step-start") progress.stepCount++;
    if (typeof toolCallId === "string") progress.toolCallIds.push(toolCallId);
    if (state !== "approval-responded") continue;
    const { id, approved, reason } = isRecord(approval) ? approval : {} as Record<string, unknown>;
    check(
      typeof id === "string" && typeof approved === "boolean",
      'An approval needs an "id", and "approved" as true or false.',
    );
    check(reason === undefined || typeof reason === "string", 'A "reason" must be text.');
    decisions.push({ id, approved, reason });
  }
  return { type: "decide", decisions, progress };
}

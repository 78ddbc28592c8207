/**
 * Answers the HTTP requests of the AI SDK's `useChat` from a durable agent.
 *
 * @module
 */
import { SetpointError } from "../../mod.ts";
import {
  type DecisionRequest,
  type MessageRequest,
  readChatRequest,
  RequestError,
} from "./chat_request.ts";
import { defaultErrorText } from "./error_text.ts";
import { stringify } from "./json.ts";
import { idAt, indexOfUserMessage } from "./messages.ts";
import { ReplyStream, type ReplyTarget } from "./reply_stream.ts";
import { hasUserMessage, isValidId } from "./send.ts";
import { findJob, initialTurn, isMessageJob } from "./state.ts";
import type { AgentError, Message, UserMessage } from "./transcript.ts";
import {
  type ChatFacts,
  type ErrorText,
  isToolPart,
  toUiMessages,
  toUiSteps,
} from "./ui_messages.ts";

/** What `durableSystems` gives for `{ module: agent }`, as far as `chatResponse` uses it. */
export interface DurableChats {
  /** Gives a chat's stored state. */
  read(id: string): Promise<{ facts: { messages: Message[] } } | null>;
  /** Subscribes to a chat's stored state. */
  watch(
    id: string,
    listener: (state: { facts: object } | null) => unknown,
    options: { onFailed(error: Error): unknown },
  ): () => void;
  /** Stores an event for a chat. */
  send(id: string, event: { type: string }): Promise<void>;
  /** Loads a chat, and calls `apply` on it. */
  run(id: string, apply: (system: { dispatch(event: never): void }) => unknown): Promise<unknown>;
}

/** What `chatResponse` takes. */
export interface ChatResponseOptions {
  /**
   * The id of the durable system that this request may use. A function is given the id that the
   * client named, which anyone can make up. If it gives no id, the request gets a 403.
   */
  id:
    | string
    | ((
      requestedId: string,
      request: Request,
    ) => string | false | null | undefined | PromiseLike<string | false | null | undefined>);
  /** The largest body, past which a request gets a 413. 10 MiB by default. */
  maxBytes?: number;
  /** What the client is shown of an error. By default, what a model or a tool threw is hidden. */
  errorText?(error: AgentError): string;
}

/** The chat that a request may use. */
interface Chat {
  chats: DurableChats;
  id: string;
  /** The facts as they were stored when the request came. */
  facts: ChatFacts;
  errorText: ErrorText;
}

const DEFAULT_MAX_BYTES = 10 * 1024 * 1024;
/** A reason is part of an error's message, which is cut at this length anyway. */
const MAX_REASON_LENGTH = 2000;

/** The errors of a durable system that a request can cause, and the response to each. */
const REFUSALS: Record<string, [status: number, text: string]> = {
  INVALID_ID: [400, "The chat id is too long, or malformed."],
  INBOX_FULL: [429, "Too many requests are waiting for this chat."],
};

/**
 * Answers a request of the AI SDK's `useChat` from a durable agent. Route all of `/api/chat` to it:
 *
 * | Request                     | What it does                                    |
 * | --------------------------- | ----------------------------------------------- |
 * | `POST /api/chat`            | Sends, edits, regenerates, approves or denies   |
 * | `GET /api/chat/{id}/stream` | Resumes the reply under way                     |
 * | `GET /api/chat/{id}`        | Gives the messages, as JSON for `useChat`       |
 * | `DELETE /api/chat/{id}`     | Stops the turn                                  |
 *
 * It trusts only the stored transcript, and never the client's copy.
 */
export async function chatResponse(
  chats: DurableChats,
  request: Request,
  options: ChatResponseOptions,
): Promise<Response> {
  const { id, maxBytes = DEFAULT_MAX_BYTES } = options ?? {};
  if (typeof id !== "function" && (typeof id !== "string" || id === "")) {
    throw invalidOption('needs an "id": the chat that this request may use, or a function for it');
  }
  if (!(maxBytes > 0)) throw invalidOption('needs "maxBytes" to be a number above 0');
  try {
    if (request.method !== "POST") return await answerByPath(chats, request, options);
    const posted = await readChatRequest(request, maxBytes);
    const chat = await openChat(chats, posted.chatId, request, options);
    return await (posted.type === "decide" ? decide(chat, posted) : sendMessage(chat, posted));
  } catch (error) {
    if (error instanceof RequestError) return new Response(error.message, { status: error.status });
    if (!(error instanceof SetpointError) || !Object.hasOwn(REFUSALS, error.code)) throw error;
    const [status, text] = REFUSALS[error.code];
    return new Response(text, { status });
  }
}

function invalidOption(problem: string): SetpointError {
  return new SetpointError("INVALID_OPTION", `chatResponse() ${problem}.`);
}

/** A chat that has no record, yet or any more, is an empty one. */
function factsOf(state: { facts: object } | null): ChatFacts {
  if (state) return state.facts as ChatFacts;
  return { messages: [], draft: "", turn: initialTurn() };
}

/** Asks the app which chat the request may use, and reads that chat. */
async function openChat(
  chats: DurableChats,
  requestedId: string | undefined,
  request: Request,
  options: ChatResponseOptions,
): Promise<Chat> {
  let id: unknown = options.id;
  if (typeof options.id === "function") {
    if (!isValidId(requestedId)) throw new RequestError(400, "The request names no valid chat id.");
    id = await options.id(requestedId, request);
  }
  if (!id) throw new RequestError(403, "This chat is not available to you.");
  if (typeof id !== "string") throw invalidOption('needs "id" to give a string, or nothing');

  const facts = factsOf(await chats.read(id));
  if (!facts.turn) throw invalidOption("needs durable systems whose `module` is an agent");
  return { chats, id, facts, errorText: options.errorText ?? defaultErrorText };
}

/** Answers the requests that have the chat's id in their path. */
async function answerByPath(
  chats: DurableChats,
  request: Request,
  options: ChatResponseOptions,
): Promise<Response> {
  if (request.method !== "GET" && request.method !== "DELETE") {
    return new Response(null, { status: 405, headers: { allow: "GET, POST, DELETE" } });
  }
  const segments = new URL(request.url).pathname.split("/");
  const isStream = segments.at(-1) === "stream";
  const requestedId = decodeSegment(segments.at(isStream ? -2 : -1)!);
  const chat = await openChat(chats, requestedId, request, options);

  if (request.method === "DELETE") {
    await chats.send(chat.id, { type: "stop" });
    return new Response(null, { status: 204 });
  }
  if (isStream) return resume(chat, request.headers.has("x-replay"));
  const headers = { "content-type": "application/json", "cache-control": "no-store" };
  return new Response(stringify(toUiMessages(chat.facts, chat.errorText)), { headers });
}

function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new RequestError(400, "The chat id in the path is malformed.");
  }
}

function streamReply({ chats, id, errorText }: Chat, target: ReplyTarget): ReplyStream {
  const stream = new ReplyStream(errorText);
  const onFailed = (error: Error) => stream.failIfWorking(storeErrorText(error));
  const watch = (listener: (facts: ChatFacts) => void) =>
    chats.watch(id, (state) => listener(factsOf(state)), { onFailed });
  stream.follow(watch, target);
  return stream;
}

/** What the client is shown when the durable system, and not the agent, has failed. */
function storeErrorText(error: unknown): string {
  const isFull = Object(error).code === "KV_TOO_LARGE";
  return isFull ? "This chat is full. Start a new one." : "The chat could not be stored.";
}

function targetAt(messages: Message[], userIndex: number): ReplyTarget {
  const { revision = 0 } = messages[userIndex] as UserMessage;
  return { messageId: idAt(messages, userIndex), revision };
}

function findUserMessage({ facts: { messages } }: Chat, id?: string): UserMessage | undefined {
  if (id !== undefined) return messages[indexOfUserMessage(messages, id)] as UserMessage;
}

/** Streams the latest reply from its start. One that has ended is streamed only if `isReplay`. */
function resume(chat: Chat, isReplay: boolean): Response {
  const { messages, turn } = chat.facts;
  const waiting = turn.jobs.findLast(isMessageJob)?.message;
  if (waiting) {
    const replaced = findUserMessage(chat, waiting.replace);
    const revision = replaced ? (replaced.revision ?? 0) + 1 : 0;
    return streamReply(chat, { messageId: waiting.id, revision }).response;
  }
  const index = messages.findLastIndex(({ role }) => role === "user");
  if (index < 0 || turn.jobs.length === 0 && !isReplay) return new Response(null, { status: 204 });
  return streamReply(chat, targetAt(messages, index)).response;
}

async function sendMessage(chat: Chat, { type, message }: MessageRequest): Promise<Response> {
  const { chats, id, facts } = chat;
  const stored = findUserMessage(chat, message.id);
  // The agent does not know a message that a guard refused, so an edit of that one is a new message.
  const isReplacement = type !== "send" && hasUserMessage(facts, message.id);
  const { text, files } = type === "regenerate" && stored ? stored : message;
  const replace = isReplacement ? message.id : undefined;
  const event = { type: "send", id: message.id, text, files, replace };
  const revision = isReplacement ? (stored?.revision ?? 0) + 1 : 0;
  const target = { messageId: message.id, revision, jobCountBefore: facts.turn.count };

  try {
    await chats.send(id, event);
    return streamReply(chat, target).response;
  } catch (error) {
    if ((error as SetpointError).code !== "KV_TOO_LARGE") throw error;
  }
  // A message with files may not fit in the inbox. `run` takes any size, but waits for a turn that
  // is under way, which an edit has made obsolete.
  if (isReplacement && facts.turn.jobs.length > 0) await chats.send(id, { type: "stop" });
  const stream = streamReply(chat, target);
  chats.run(id, (system) => system.dispatch(event as never)).catch((error) => {
    stream.fail(storeErrorText(error));
    if (error?.code !== "KV_TOO_LARGE") console.error(error);
  });
  return stream.response;
}

async function decide(chat: Chat, { decisions, progress }: DecisionRequest): Promise<Response> {
  const { chats, id, facts } = chat;
  const userIndex = findReplyWithCall(chat, decisions.map((decision) => decision.id));
  if (userIndex < 0) {
    // A reply with no error would have `useChat` send the same decisions again, without end.
    const stream = new ReplyStream(chat.errorText);
    stream.fail("No call in this chat is waiting for that decision.");
    return stream.response;
  }

  const decidedIds: string[] = [];
  for (const { id: approvalId, approved, reason } of decisions) {
    const isWaiting = findJob(facts, approvalId)?.kind === "approval";
    if (!isWaiting || decidedIds.includes(approvalId)) continue;
    const event = approved
      ? { type: "approve", id: approvalId }
      : { type: "deny", id: approvalId, reason: reason?.slice(0, MAX_REASON_LENGTH) };
    await chats.send(id, event);
    decidedIds.push(approvalId);
  }
  const target = { ...targetAt(facts.messages, userIndex), decidedIds, progress };
  return streamReply(chat, target).response;
}

/** The position of the user's message whose reply has one of these calls, or -1. */
function findReplyWithCall({ facts, errorText }: Chat, callIds: string[]): number {
  const ids = new Set(callIds);
  return facts.messages.findLastIndex(({ role }, index) => {
    if (role !== "user") return false;
    const calls = toUiSteps(facts, index, errorText).flat().filter(isToolPart);
    return calls.some(({ toolCallId }) => ids.has(toolCallId));
  });
}

/**
 * A transcript as the messages of the AI SDK's `useChat`. There, all the steps that answer one
 * message from the user make one message, which is called a reply here.
 *
 * @module
 */
import { idAt, providerContentOf, resultsById } from "./messages.ts";
import { findJob, isMessageJob, type TurnFacts } from "./state.ts";
import type {
  AgentError,
  AssistantMessage,
  Message,
  Outcome,
  Part,
  ReviewedCall,
  StoredFile,
  ToolMessage,
  UserMessage,
} from "./transcript.ts";

/** The facts that a chat is shown from. */
export type ChatFacts = Pick<TurnFacts, "messages" | "draft" | "turn">;

/** Gives the text that a client is shown for an error. */
export type ErrorText = (error: AgentError) => string;

/** A message of `useChat`. */
interface UiMessage {
  id: string;
  role: "user" | "assistant";
  parts: object[];
}

/** A part of a UI message. */
export type UiPart =
  | { type: "text" | "reasoning"; text: string }
  | { type: "file" | "source-url" | "source-document"; [field: string]: unknown }
  | UiToolPart;

/** A call with its state. `toolCallId` is also the id of its approval. */
export interface UiToolPart {
  type: `tool-${string}`;
  toolCallId: string;
  input: unknown;
  state:
    | "input-available"
    | "approval-requested"
    | "output-available"
    | "output-error"
    | "output-denied";
  output?: unknown;
  preliminary?: boolean;
  errorText?: string;
  approval?: { id: string; approved?: boolean };
  providerExecuted?: boolean;
}

/** What the parts of one reply are built from. */
interface ReplySource {
  facts: ChatFacts;
  results: Map<string, ToolMessage>;
  /** The results of the provider's own calls, by the provider's id for the call. */
  providerResults: Map<string, Outcome>;
  errorText: ErrorText;
}

/** Whether a part is a call. */
export function isToolPart(part: UiPart): part is UiToolPart {
  return "toolCallId" in part;
}

/** The whole conversation, with the messages that are still waiting to join the transcript. */
export function toUiMessages(facts: ChatFacts, errorText: ErrorText): object[] {
  const { messages, turn } = facts;
  const uiMessages: UiMessage[] = [];
  const addReply = (userIndex: number) => {
    const steps = toUiSteps(facts, userIndex, errorText);
    const parts = steps.flatMap((step) => [{ type: "step-start" }, ...step]);
    const id = replyIdOf(messages, userIndex);
    if (parts.length > 0) uiMessages.push({ id, role: "assistant", parts });
  };
  // A transcript may open with a greeting.
  addReply(-1);
  for (const [index, message] of messages.entries()) {
    if (message.role !== "user") continue;
    uiMessages.push(toUiUserMessage(idAt(messages, index), message.text, message.files));
    addReply(index);
  }
  for (const { id, input, message } of turn.jobs.filter(isMessageJob)) {
    // An edit shows as it will once it has joined the transcript.
    const replaced = uiMessages.findIndex((shown) => shown.id === message?.replace);
    if (replaced >= 0) uiMessages.splice(replaced);
    uiMessages.push(toUiUserMessage(message?.id ?? id, input as string, message?.files));
  }
  return uiMessages;
}

/** The id of the reply to the user's message at this position. It is known before the reply is. */
export function replyIdOf(messages: Message[], userIndex: number): string {
  if (userIndex < 0) return "greeting";
  const { revision = 0 } = messages[userIndex] as UserMessage;
  return `${idAt(messages, userIndex)}-reply-${revision}`;
}

/** Where the reply to the user's message at this position ends. */
export function replyEndOf(messages: Message[], userIndex: number): number {
  let end = userIndex + 1;
  while (end < messages.length && messages[end].role !== "user") end++;
  return end;
}

/** The finished steps of the reply to the user's message at this position. */
export function toUiSteps(facts: ChatFacts, userIndex: number, errorText: ErrorText): UiPart[][] {
  const reply = facts.messages.slice(userIndex + 1, replyEndOf(facts.messages, userIndex));
  const steps = reply.filter((message) => message.role === "assistant");
  const results = resultsById(reply);
  const source = { facts, results, providerResults: providerResultsIn(steps), errorText };

  return steps.flatMap((step) => {
    const parts = step.parts.filter((part) => !isGated(part))
      .flatMap((part) => toUiParts(part, source));
    const gated = [
      ...step.parts.filter(isGated).flatMap((part) => toUiParts(part, source)),
      ...reviewedCallsOfDelegates(step, source).map((call) => toToolPart(call, call, source)),
    ];
    // `useChat` sends decisions only once every call in the last step has a decision or a result.
    // A delegate's call has neither while it waits, so approvals get a step of their own.
    const isSplit = gated.length > 0 && parts.some(isToolPart);
    return isSplit ? [parts, gated] : [[...parts, ...gated]];
  });
}

function toUiUserMessage(id: string, text: string, files: StoredFile[] = []): UiMessage {
  const parts = files.map(toUiFile);
  if (text) parts.push({ type: "text", text });
  return { id, role: "user", parts };
}

function toUiFile({ mediaType, filename, data, url }: StoredFile): UiPart {
  return { type: "file", mediaType, filename, url: url ?? `data:${mediaType};base64,${data}` };
}

/** Whether a part is a call that needed approval. */
function isGated(part: Part): boolean {
  return part.type === "call" ? part.needsApproval === true : "approval" in part;
}

/** What the client is shown of a part. A provider's metadata stays on the server. */
function toUiParts(part: Part, source: ReplySource): UiPart[] {
  switch (part.type) {
    case "text":
    case "reasoning":
      return part.text ? [{ type: part.type, text: part.text }] : [];
    case "file":
      return [toUiFile(part)];
    case "source": {
      const { sourceType, id: sourceId, url, title, mediaType, filename } = part;
      return [{ type: `source-${sourceType}`, sourceId, url, title, mediaType, filename }];
    }
    case "call":
      return [toToolPart(part, source.results.get(part.id), source)];
    case "provider": {
      const content = providerContentOf(part);
      if (content?.type !== "tool-call") return [];
      const id = part.approval?.id ?? content.toolCallId;
      const outcome = source.providerResults.get(content.toolCallId) ?? source.results.get(id);
      const call = { id, tool: content.toolName, input: content.input };
      return [{ ...toToolPart(call, outcome, source), providerExecuted: true }];
    }
    default:
      return [];
  }
}

function toToolPart(
  { id, tool, input }: ReviewedCall,
  outcome: Outcome | undefined,
  { facts, errorText }: ReplySource,
): UiToolPart {
  const part = { type: `tool-${tool}`, toolCallId: id, input } as const;
  const job = findJob(facts, id);
  if (job?.kind === "approval") {
    // A person has to see the input that the tool will get, which its schema may have changed.
    return { ...part, input: job.input, state: "approval-requested", approval: { id } };
  }
  if (job?.progress !== undefined) {
    return { ...part, state: "output-available", output: job.progress, preliminary: true };
  }
  if (job || !outcome) return { ...part, state: "input-available" };
  if (!outcome.error) return { ...part, state: "output-available", output: outcome.output };
  if (outcome.error.code === "DENIED") {
    return { ...part, state: "output-denied", approval: { id, approved: false } };
  }
  return { ...part, state: "output-error", errorText: errorText(outcome.error) };
}

function providerResultsIn(steps: AssistantMessage[]): Map<string, Outcome> {
  const results = new Map<string, Outcome>();
  for (const content of steps.flatMap(({ parts }) => parts.map(providerContentOf))) {
    if (content?.type !== "tool-result") continue;
    const { type, value } = content.output;
    const isError = type === "error-json";
    const outcome = isError
      ? { error: { code: "TOOL_FAILED", message: JSON.stringify(value) } }
      : { output: value };
    results.set(content.toolCallId, outcome);
  }
  return results;
}

/** The calls that needed approval in the delegates that a step started, finished or not. */
function reviewedCallsOfDelegates(step: AssistantMessage, source: ReplySource): ReviewedCall[] {
  return step.parts.flatMap((part) => {
    if (part.type !== "call") return [];
    return source.results.get(part.id)?.reviewedCalls ?? reviewedCallsOfThread(part.id, source);
  });
}

function reviewedCallsOfThread(threadId: string, source: ReplySource): ReviewedCall[] {
  const { threads, jobs } = source.facts.turn;
  if (!Object.hasOwn(threads, threadId)) return [];
  const calls = [...threads[threadId].reviewedCalls ?? []];
  for (const { id, kind, thread, tool, input, isApproved } of jobs) {
    if (thread !== threadId) continue;
    if (kind === "approval" || isApproved) calls.push({ id, tool: tool!, input });
    if (kind === "delegate") calls.push(...reviewedCallsOfThread(id, source));
  }
  return calls;
}

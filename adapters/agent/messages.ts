/**
 * Functions that read a transcript.
 *
 * @module
 */
import type { ProviderContent } from "./model.ts";
import type { AssistantMessage, CallPart, Message, Part, ToolMessage } from "./transcript.ts";

/** Whether a value has the fields of its role. A message in the AI SDK's form has not. */
export function isMessage(value: unknown): value is Message {
  const { role, text, parts, id } = Object(value);
  if (role === "user") return typeof text === "string";
  if (role === "assistant") return Array.isArray(parts);
  return role === "tool" && typeof id === "string";
}

/** A message's id. A message that has none goes by its position, as in `"#4"`. */
export function idAt(messages: readonly Message[], index: number): string {
  return messages[index].id ?? `#${index}`;
}

/** The position of the user's message with this id, or -1. */
export function indexOfUserMessage(messages: readonly Message[], id: string): number {
  return messages.findLastIndex(({ role }, index) =>
    role === "user" && idAt(messages, index) === id
  );
}

/** The calls of a message that the agent runs. */
export function callsIn(message: Message): CallPart[] {
  if (message.role !== "assistant") return [];
  return message.parts.filter((part) => part.type === "call");
}

/** The results in a transcript, by the id of their call. */
export function resultsById(messages: readonly Message[]): Map<string, ToolMessage> {
  const results = new Map<string, ToolMessage>();
  for (const message of messages) {
    if (message.role === "tool") results.set(message.id, message);
  }
  return results;
}

/** What a provider's part holds. Any other part gives `undefined`. */
export function providerContentOf(part: Part): ProviderContent | undefined {
  return part.type === "provider" ? part.part as ProviderContent : undefined;
}

/** Whether a step ended its turn: it left no call to run, to approve or to wait for. */
export function isFinalStep({ parts, isPaused }: AssistantMessage): boolean {
  const needsResult = (part: Part) => part.type === "call" || "approval" in part;
  return !isPaused && !parts.some(needsResult);
}

/** The calls that the provider has begun itself and has given no result for. */
export interface OpenProviderCalls {
  /** The tool of each open call of the current turn, by the provider's id for the call. */
  pending: Map<string, string>;
  /**
   * The ids of the calls that were still open when a turn was stopped or interrupted, and of the
   * results whose call is not among the messages, as when `prepareStep` has cut it off.
   */
  unpaired: Set<string>;
}

/** Finds the provider's open calls. A call that waits for approval has not begun. */
export function findOpenProviderCalls(messages: readonly Message[]): OpenProviderCalls {
  const pending = new Map<string, string>();
  const unpaired = new Set<string>();
  const called = new Set<string>();
  for (const message of messages) {
    if (message.role === "user") {
      for (const id of pending.keys()) unpaired.add(id);
      pending.clear();
    }
    if (message.role !== "assistant") continue;
    for (const part of message.parts) {
      const content = providerContentOf(part);
      if (content?.type === "tool-result") {
        pending.delete(content.toolCallId);
        if (called.has(content.toolCallId)) unpaired.delete(content.toolCallId);
        else unpaired.add(content.toolCallId);
      } else if (content?.type === "tool-call") {
        called.add(content.toolCallId);
        if (!("approval" in part)) pending.set(content.toolCallId, content.toolName);
      }
    }
    // Some providers never report the result of a search, and just go on to the answer.
    if (isFinalStep(message)) pending.clear();
  }
  return { pending, unpaired };
}

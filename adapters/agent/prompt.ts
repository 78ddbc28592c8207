import type { ModelCall } from "./model.ts";
import type { CallPart, Message, Outcome, Part } from "./transcript.ts";

/** A transcript in the AI SDK's form. Each call is followed by one result, in the order of calls. */
export function toPrompt(instructions: string, messages: Message[]): ModelCall["prompt"] {
  const prompt: ModelCall["prompt"] = instructions
    ? [{ role: "system", content: instructions }]
    : [];
  const results = new Map<string, Outcome>();
  for (const message of messages) if (message.role === "tool") results.set(message.id, message);
  for (const message of messages) {
    const { role } = message;
    if (role === "user") {
      prompt.push({ role, content: [{ type: "text", text: wellFormed(message.text) }] });
    }
    // Reasoning that led to nothing would be a message with no content, which providers refuse.
    if (role !== "assistant" || message.parts.every(({ type }) => type === "reasoning")) continue;
    const content = message.parts.map((part) => ({
      ...toContent(part),
      providerOptions: part.metadata,
    }));
    prompt.push({ role, content });
    const answers = callsIn(message).map((call) => ({
      type: "tool-result",
      toolCallId: call.callId,
      toolName: call.tool,
      output: toOutput(results.get(call.id)),
    }));
    if (answers.length) prompt.push({ role: "tool", content: answers });
  }
  return prompt;
}

/** The calls that a message makes. */
export function callsIn(message: Message): CallPart[] {
  return message.role === "assistant" ? message.parts.filter((part) => part.type === "call") : [];
}

function toContent(part: Part): object {
  if (part.type === "provider") return part.part;
  if (part.type !== "call") return { type: part.type, text: part.text };
  return { type: "tool-call", toolCallId: part.callId, toolName: part.tool, input: part.input };
}

function toOutput(result: Outcome | undefined): object {
  // Only a transcript that was cut or loaded on its own can lack a result.
  if (!result) return { type: "error-text", value: "The result is not known." };
  const { error, output } = result;
  const text = error ? error.message : output;
  return typeof text === "string"
    ? { type: error ? "error-text" : "text", value: wellFormed(text) }
    : { type: "json", value: output };
}

/** `slice` can cut an emoji in half, and a strict server would refuse every later prompt for it. */
function wellFormed(text: string): string {
  return text.replace(/\p{Cs}/gu, "\ufffd");
}

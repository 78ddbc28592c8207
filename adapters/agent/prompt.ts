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
    if (role === "user") prompt.push({ role, content: [{ type: "text", text: message.text }] });
    if (role !== "assistant") continue;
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
  if (!result || result.error) {
    return { type: "error-text", value: result?.error?.message ?? "The result is not known." };
  }
  return { type: typeof result.output === "string" ? "text" : "json", value: result.output };
}

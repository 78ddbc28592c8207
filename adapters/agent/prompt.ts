/**
 * Turns a transcript into a prompt that a provider accepts.
 *
 * @module
 */
import { toPromptFile } from "./files.ts";
import { callsIn, findOpenProviderCalls, providerContentOf, resultsById } from "./messages.ts";
import type { ModelCall, SpecVersion } from "./model.ts";
import { toPromptOutput, toWellFormed } from "./tool_output.ts";
import type { AssistantMessage, Message, Part, ToolMessage, UserMessage } from "./transcript.ts";

/** A transcript in the AI SDK's form. Each call is followed by one result, in the order of calls. */
export function toPrompt(messages: readonly Message[], version: SpecVersion): ModelCall["prompt"] {
  const results = resultsById(messages);
  const { unpaired } = findOpenProviderCalls(messages);
  const prompt: ModelCall["prompt"] = [];
  for (const [index, message] of messages.entries()) {
    if (message.role === "user") {
      prompt.push({ role: "user", content: toUserContent(message, version) });
    }
    if (message.role !== "assistant") continue;

    const step = withoutUnpairedParts(message, unpaired);
    if (!step.parts.some(hasContent)) continue;
    const content = step.parts.flatMap((part) => toAssistantContent(part, version));
    prompt.push({ role: "assistant", content });

    const responses = [
      ...toApprovalResponses(step, results, () => isFollowedByUser(messages, index)),
      ...callsIn(step).map((call) => ({
        type: "tool-result",
        toolCallId: call.callId,
        toolName: call.tool,
        output: toPromptOutput(results.get(call.id), version),
        providerOptions: call.metadata,
      })),
    ];
    if (responses.length > 0) prompt.push({ role: "tool", content: responses });
  }
  return prompt;
}

function toUserContent({ text, files = [] }: UserMessage, version: SpecVersion): object[] {
  const content = files.map((file) => toPromptFile(file, version));
  if (text) content.unshift({ type: "text", text: toWellFormed(text) });
  return content;
}

/** Providers refuse a message that has only reasoning or blank text. */
function hasContent(part: Part): boolean {
  if (part.type === "text") return part.text.trim() !== "" || part.metadata !== undefined;
  return part.type === "call" || part.type === "provider" || part.type === "file";
}

function toAssistantContent(part: Part, version: SpecVersion): object[] {
  const providerOptions = part.metadata;
  switch (part.type) {
    case "text":
    case "reasoning":
      return [{ type: part.type, text: part.text, providerOptions }];
    case "call": {
      const { callId: toolCallId, tool: toolName, input } = part;
      return [{ type: "tool-call", toolCallId, toolName, input, providerOptions }];
    }
    case "provider": {
      const isUnsupported = version === "v3" && providerContentOf(part)?.type === "custom";
      return isUnsupported ? [] : [{ ...part.part, providerOptions }];
    }
    case "file":
    case "reasoning-file": {
      if (version === "v3" && part.type === "reasoning-file") return [];
      return [{ ...toPromptFile(part, version), type: part.type, providerOptions }];
    }
    default:
      // No provider takes sources back.
      return [];
  }
}

/**
 * A provider refuses a prompt in which a user's message follows a call of its own that is still
 * open. Each of its tools has a result format of its own, so the call is left out, not answered.
 */
function withoutUnpairedParts(step: AssistantMessage, unpaired: Set<string>): AssistantMessage {
  if (unpaired.size === 0) return step;
  const parts = step.parts.flatMap((part) => {
    const content = providerContentOf(part);
    if (content && content.type !== "custom" && unpaired.has(content.toolCallId)) return [];
    if (part.type !== "call" || !part.metadata) return [part];
    // A call that the provider's code made names that code's call in its metadata.
    const metadata = JSON.stringify(part.metadata);
    const hasLostCaller = [...unpaired].some((id) => metadata.includes(JSON.stringify(id)));
    return [hasLostCaller ? { ...part, metadata: undefined } : part];
  });
  return { ...step, parts };
}

/**
 * The decisions on the calls that the provider asked approval for. The provider runs such a call in
 * the next step. If the turn was stopped before that step, the approval is withdrawn.
 */
function toApprovalResponses(
  step: AssistantMessage,
  results: Map<string, ToolMessage>,
  wasInterrupted: () => boolean,
): object[] {
  return step.parts.flatMap((part) => {
    if (part.type !== "provider" || !part.approval) return [];
    const decision = results.get(part.approval.id);
    const approved = decision !== undefined && !decision.error && !wasInterrupted();
    const reason = decision?.error?.message;
    const approvalId = part.approval.providerId;
    return [{ type: "tool-approval-response", approvalId, approved, reason }];
  });
}

function isFollowedByUser(messages: readonly Message[], index: number): boolean {
  const next = messages.slice(index + 1).find(({ role }) => role !== "tool");
  return next?.role === "user";
}

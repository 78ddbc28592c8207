/**
 * Checks a complete reply, and turns it into a message and a job for each of its calls.
 *
 * @module
 */
import { checkCall, type CheckedCall } from "./calls.ts";
import type { AgentConfig } from "./config.ts";
import { failure, messageOf } from "./failure.ts";
import { runGuards } from "./guard.ts";
import { commitIfOpen } from "./job_resolver.ts";
import { omitUndefined, parseJson, unescapeJson } from "./json.ts";
import { callsIn, findOpenProviderCalls, isFinalStep, providerContentOf } from "./messages.ts";
import type { Reply } from "./reply.ts";
import { findJob, transcriptOf } from "./state.ts";
import type { StepAttempt } from "./stream.ts";
import type { AssistantMessage, Message, Outcome, Part } from "./transcript.ts";

const CUT_OFF_REASONS = ["length", "content-filter", "interrupted"];

/** Stores a step. `budgetSpent` is given if the step has used up the budget. */
export async function finishStep(attempt: StepAttempt, budgetSpent?: Outcome): Promise<void> {
  const { config, job, context, reply } = attempt;
  const refusal = await guardOutput(attempt);
  if (refusal) return commitIfOpen(context, job, (turn) => turn.endJob(job, refusal));
  if (!findJob(context.facts, job.id)) return;

  const earlier = transcriptOf(context.facts, job.thread);
  const { reason, rawReason, metadata } = reply.finish!;
  const message: AssistantMessage = omitUndefined({
    role: "assistant",
    id: context.idempotencyKey,
    parts: reply.parts.filter((part) => !isEmptyText(part)),
    usage: reply.usage,
    finishReason: reason,
    metadata,
  });

  let outcome: Outcome | null = null;
  let calls: CheckedCall[] = [];
  if (isCutOff(reason!, message)) {
    const why = reason === "other" ? rawReason : reason;
    outcome = budgetSpent ?? failure("REPLY_CUT_OFF", `The provider cut the reply off: ${why}.`);
    message.parts = withoutUnfinishedCalls(message.parts);
  } else if (!isFinalStep(message)) {
    renameRepeatedIds(reply, earlier);
    calls = await checkCalls(attempt);
  } else if (rawReason === "pause_turn" || hasDeferredCall(config, earlier, message)) {
    message.isPaused = true;
  } else {
    outcome = await readAnswer(config, reply.text);
  }

  commitIfOpen(context, job, (turn) => {
    if (message.parts.length > 0 || metadata) turn.append(job.thread, message);
    turn.endJob(job, outcome);
    for (const call of calls) {
      const added = turn.addJob(job.thread, call.job);
      if (call.refusal) turn.endJob(added, call.refusal);
    }
  });
  const failed = calls.find(({ error }) => error);
  if (failed) throw failed.error;
}

/** Gives the first refusal of the step's text or reasoning. */
async function guardOutput({ config, context, reply }: StepAttempt): Promise<Outcome | undefined> {
  if (config.outputGuards.length === 0) return;
  const text = config.output ? unescapeJson(reply.text) : reply.text;
  for (const written of [text, reply.reasoning]) {
    if (written === "") continue;
    const refusal = await runGuards(config.outputGuards, written, context);
    if (refusal) return refusal;
  }
}

function isEmptyText(part: Part): boolean {
  return part.type === "text" && part.text === "" && !part.metadata && !part.citations;
}

/** Calls run only after a proper finish: the last may be incomplete, and still fit its schema. */
function isCutOff(reason: string, message: AssistantMessage): boolean {
  if (reason === "stop" || reason === "tool-calls") return false;
  return CUT_OFF_REASONS.includes(reason) || !isFinalStep(message);
}

/** Leaves out the calls that will never get a result, which a provider would refuse to take back. */
function withoutUnfinishedCalls(parts: Part[]): Part[] {
  const finished = new Set<string>();
  for (const content of parts.map(providerContentOf)) {
    if (content?.type === "tool-result") finished.add(content.toolCallId);
  }
  return parts.filter((part) => {
    const content = providerContentOf(part);
    return content?.type === "tool-call" ? finished.has(content.toolCallId) : part.type !== "call";
  });
}

/** Whether the provider has yet to give the result of a tool that may take several steps. */
function hasDeferredCall(config: AgentConfig, earlier: Message[], step: AssistantMessage): boolean {
  const turnStart = earlier.findLastIndex(({ role }) => role === "user");
  const steps = [...earlier.slice(turnStart + 1), { ...step, isPaused: true }];
  const toolNames = [...findOpenProviderCalls(steps).pending.values()];
  return toolNames.some((name) => config.tools.get(name)?.supportsDeferredResults);
}

/** A provider cannot match results to calls whose ids repeat, so such calls get the agent's id. */
function renameRepeatedIds(reply: Reply, earlier: Message[]): void {
  const taken = new Set(earlier.flatMap(callsIn).map((call) => call.callId));
  for (const call of reply.calls.keys()) {
    if (!call.callId || taken.has(call.callId)) call.callId = call.id;
    taken.add(call.callId);
  }
}

/** Checks the calls for the agent to run, and adds those that the provider wants approved. */
async function checkCalls(attempt: StepAttempt): Promise<CheckedCall[]> {
  const { config, context, request, reply } = attempt;
  const calls = await Promise.all([...reply.calls].map(async ([part, inputText]) => {
    const call = await checkCall(config, request, part, inputText, context);
    if (call.job.kind === "approval") part.needsApproval = true;
    return call;
  }));
  for (const part of reply.parts) {
    const content = providerContentOf(part);
    if (part.type !== "provider" || !part.approval || content?.type !== "tool-call") continue;
    const { toolName: tool, input } = content;
    const { id } = part.approval;
    calls.push({ job: { id, kind: "approval", tool, input, isProviderCall: true } });
  }
  return calls;
}

async function readAnswer({ output }: AgentConfig, text: string): Promise<Outcome> {
  if (!output) return { output: text };
  try {
    // Models that have no JSON mode put a code fence around the JSON.
    const json = text.trim().replace(/^```\w*|```$/g, "");
    return { output: await output.validate(parseJson(json)) };
  } catch (error) {
    return failure("INVALID_ANSWER", `The answer does not fit: ${messageOf(error)}`);
  }
}

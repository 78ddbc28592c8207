/**
 * Calls a model and reads its stream, keeping the drafts and the usage up to date.
 *
 * @module
 */
import { callInfoFor } from "./calls.ts";
import type { AgentConfig } from "./config.ts";
import { commitIfOpen, type Context } from "./job_resolver.ts";
import type { ModelCall, StreamPart } from "./model.ts";
import type { Reply } from "./reply.ts";
import { modelOf } from "./request.ts";
import { findJob, type Job, MAIN } from "./state.ts";
import { Throttle } from "./throttle.ts";
import type { ToolConfig } from "./tools.ts";
import { NO_USAGE } from "./usage.ts";

/** One attempt at a model step. */
export interface StepAttempt {
  config: AgentConfig;
  job: Job;
  context: Context;
  request: ModelCall;
  reply: Reply;
}

/** Streams the model's response into `attempt.reply`. Throws if the stream fails or breaks off. */
export async function streamReply(attempt: StepAttempt): Promise<void> {
  const { config, job, context, request, reply } = attempt;
  const { facts, signal } = context;
  // Text that output guards have yet to check must not be in any fact.
  const hasDrafts = job.thread === MAIN && config.outputGuards.length === 0;
  const storeProgress = new Throttle(commitProgress);
  const listeningTools = new Map<string, ToolConfig>();
  let reader: ReadableStreamDefaultReader<object> | undefined;
  let isComplete = false;

  function showProgress(): void {
    facts.streaming = { ...facts.streaming, [job.id]: reply.usage };
    if (hasDrafts) facts.draft = reply.text;
  }

  /** The reasoning is kept in the job. Runs share the jobs, so it shows only once it is committed. */
  function commitProgress(): void {
    const progress = hasDrafts ? reply.reasoning : "";
    if (progress === "" || progress === findJob(facts, job.id)?.progress) context.commit();
    else commitIfOpen(context, job, (turn) => turn.updateJob(job, { progress }));
  }

  function closeStream(): void {
    storeProgress.cancel();
    // Cancelling a stream that has failed rejects with an error that has been thrown already.
    reader?.cancel().catch(() => {});
  }

  // A model may ignore the signal, and must not be read after a stop.
  signal.addEventListener("abort", closeStream);
  try {
    const response = await modelOf(config, context).doStream({ ...request, abortSignal: signal });
    reader = response.stream.getReader();
    while (!signal.aborted && !reply.finish) {
      const { done, value } = await reader.read();
      if (done || signal.aborted) break;
      const part = value as StreamPart;
      const usageBefore = reply.usage;
      reply.add(part);
      if (reply.usage !== usageBefore) {
        facts.$store.batch(showProgress);
        storeProgress.request();
      }
      if (part.type === "tool-input-start" || part.type === "tool-input-delta") {
        await notifyTool(part, listeningTools, attempt);
      }
    }
    if (hasBrokenOff(reply)) throw new Error("its stream ended early, with no finish reason");
    isComplete = true;
  } finally {
    closeStream();
    commitIfOpen(context, job, (turn, job) => {
      // A request that was turned away has cost nothing.
      turn.setEstimate(job, reader ? reply.usage : NO_USAGE);
      turn.chargeEstimate(job);
      if (!isComplete) turn.clearDrafts(job);
    });
  }
}

/** When a connection is cut, several provider packages still finish, with `"other"` and no more. */
function hasBrokenOff({ finish }: Reply): boolean {
  const { reason = "other", rawReason } = finish ?? {};
  return reason === "error" || reason === "other" && !rawReason;
}

/** Calls `onInputStart` and `onInputDelta` of a tool of the AI SDK that has them. */
async function notifyTool(
  part: StreamPart & { type: "tool-input-start" | "tool-input-delta" },
  listeningTools: Map<string, ToolConfig>,
  { config, context, request }: StepAttempt,
): Promise<void> {
  // The agent gives a call its own id only once the call is complete.
  const call = callInfoFor(part.id, request);
  if (part.type === "tool-input-delta") {
    const extra = { inputTextDelta: part.delta };
    await listeningTools.get(part.id)?.notify?.("onInputDelta", extra, context, call);
    return;
  }
  const tool = config.tools.get(part.toolName);
  if (!tool?.notify) return;
  listeningTools.set(part.id, tool);
  await tool.notify("onInputStart", {}, context, call);
}

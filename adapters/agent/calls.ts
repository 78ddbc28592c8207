/**
 * A tool call, from what the model wrote to its result.
 *
 * @module
 */
import type { AgentConfig } from "./config.ts";
import { failure, FinalError, finalError, messageOf } from "./failure.ts";
import { runGuards } from "./guard.ts";
import {
  beginAttempt,
  commitIfOpen,
  type Context,
  isWanted,
  type JobHandler,
} from "./job_resolver.ts";
import { isRecord, parseJson, toJson, typeTagOf } from "./json.ts";
import { callsIn } from "./messages.ts";
import type { ModelCall } from "./model.ts";
import { toPrompt } from "./prompt.ts";
import { modelOf } from "./request.ts";
import { type Job, transcriptOf } from "./state.ts";
import { Throttle } from "./throttle.ts";
import { toStoredModelOutput, toStoredResult } from "./tool_output.ts";
import type { CallInfo, ToolConfig } from "./tools.ts";
import type { CallPart, Outcome } from "./transcript.ts";

const MAX_PROGRESS_LENGTH = 200_000;

/** What is to become of a call that the model has made. */
export interface CheckedCall {
  job: Pick<Job, "id" | "kind" | "tool" | "input" | "isProviderCall">;
  /** The call's result, if the call may not run. */
  refusal?: Outcome;
  /** What to report, if the fault is in the user's code. */
  error?: FinalError;
}

/** What the callbacks of a tool are told about a call that is made in answer to `request`. */
export function callInfoFor(id: string, request: ModelCall): CallInfo {
  return { id, getMessages: () => request.prompt.filter(({ role }) => role !== "system") };
}

/** Checks a call's name and input, and asks whether the call needs approval. */
export async function checkCall(
  config: AgentConfig,
  request: ModelCall,
  { id, tool: name }: CallPart,
  inputText: string,
  context: Context,
): Promise<CheckedCall> {
  const job = { id, kind: "tool", tool: name } as const;
  const tool = config.tools.get(name);
  if (!request.tools?.some((offered) => offered.name === name)) {
    return { job, refusal: failure("UNKNOWN_TOOL", `There is no tool "${name}".`) };
  }
  if (tool && !tool.bind) {
    const error = new FinalError("TOOL_FAILED", `The tool "${name}" has no "execute" function.`);
    return { job, error, refusal: failure(error.code, error.message) };
  }

  let input: unknown;
  try {
    const written = parseJson(inputText.trim() || "{}");
    input = tool ? await tool.input.validate(written) : readTask(written);
  } catch (error) {
    const refusal = failure("INVALID_INPUT", `The input does not fit: ${messageOf(error)}`);
    return { job, refusal };
  }

  try {
    if (!tool) {
      const { inputGuards } = config.delegates.get(name)!;
      const refusal = await runGuards(inputGuards, input as string, context);
      return refusal ? { job, refusal } : { job: { ...job, kind: "delegate", input } };
    }
    const call = callInfoFor(id, request);
    if (tool.notify) await tool.notify("onInputAvailable", { input }, context, call);
    const needsApproval = await tool.needsApproval(input, context, call);
    return { job: { ...job, kind: needsApproval ? "approval" : "tool", input } };
  } catch (cause) {
    const error = finalError("TOOL_FAILED", `The tool "${name}" was not run`, cause);
    return { job, error, refusal: failure(error.code, error.message) };
  }
}

function readTask(input: unknown): string {
  const task = isRecord(input) ? input.task : undefined;
  if (typeof task !== "string" || task.trim() === "") throw new Error("task: expected text");
  return task;
}

/** Runs the calls of one tool. */
export function toolHandler(config: AgentConfig, name: string, tool: ToolConfig): JobHandler {
  const subject = `The tool "${name}"`;
  const { cancel, retry, timeout, concurrency, toModelOutput } = tool;

  async function run(job: Job, context: Context): Promise<void> {
    const { facts, services, signal, attempt } = context;
    const { id, input } = job;
    const commit = () => context.commit();
    const toolContext = { facts, services, signal, attempt, idempotencyKey: id, commit };
    const call = { id, getMessages: () => promptBefore(job, config, context) };
    const start = await tool.bind!(input, toolContext, call);

    // Once the job is "started", `stop()` waits for the tool's true result.
    const kind = cancel === "never" ? "started" : job.kind;
    await beginAttempt(context, job, subject, (turn) => turn.updateJob(job, { kind }));
    if (!isWanted(context, job)) return;
    let output = await start();
    if (typeTagOf(output) === "AsyncGenerator") {
      output = await runGenerator(output as AsyncGenerator<unknown>, job, context);
    }

    try {
      const result = toStoredResult(output, toModelOutput !== undefined);
      if (toModelOutput) {
        const modelOutput = await toModelOutput({ toolCallId: id, input, output });
        result.modelOutput = toStoredModelOutput(modelOutput);
      }
      commitIfOpen(context, job, (turn, job) => turn.endJob(job, result));
    } catch (error) {
      throw finalError("INVALID_RESULT", `${subject} ran, but its result was lost`, error);
    }
  }

  return {
    run,
    cancel,
    retry,
    timeout,
    concurrency,
    toFinalError: (cause) => finalError("TOOL_FAILED", `${subject} failed`, cause),
  };
}

/** The conversation up to the step that made a call. */
function promptBefore(job: Job, config: AgentConfig, context: Context): ModelCall["prompt"] {
  const messages = transcriptOf(context.facts, job.thread);
  const index = messages.findLastIndex((step) => callsIn(step).some(({ id }) => id === job.id));
  const version = modelOf(config, context).specificationVersion;
  return toPrompt(messages.slice(0, Math.max(index, 0)), version);
}

/** Stores what a generator yields as progress. Its result is what it returns, or its last value. */
async function runGenerator(
  generator: AsyncGenerator<unknown>,
  job: Job,
  context: Context,
): Promise<unknown> {
  let latest: unknown;
  const storeProgress = new Throttle(() => {
    const progress = toProgress(latest);
    commitIfOpen(context, job, (turn) => turn.updateJob(job, { progress }));
  });
  // The generator may be waiting for something that never comes.
  context.signal.addEventListener("abort", () => storeProgress.cancel());
  try {
    while (isWanted(context, job)) {
      const { done, value } = await generator.next();
      if (done) return value === undefined ? latest : value;
      latest = value;
      storeProgress.request();
    }
    await generator.return(undefined);
  } finally {
    storeProgress.cancel();
  }
}

function toProgress(value: unknown): unknown {
  try {
    return toJson(value, MAX_PROGRESS_LENGTH);
  } catch {
    // The tool goes on. If this value turns out to be the result, the error is reported then.
    return null;
  }
}

/** Ends a stored job whose tool or delegate a later version of the agent no longer has. */
export const missingToolHandler: JobHandler = {
  run({ agent, tool }) {
    const path = tool ? agent + tool : agent.slice(0, -1);
    return Promise.reject(new Error(path));
  },
  toFinalError: (cause) => finalError("UNKNOWN_TOOL", "This tool no longer exists", cause),
};

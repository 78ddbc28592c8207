/**
 * A tool call, from what the model wrote to its result.
 *
 * @module
 */
import { failure, messageOf } from "./failure.ts";
import { refusalOf } from "./guard.ts";
import {
  begin,
  type Context,
  type FinalError,
  finalError,
  land,
  type Worker,
} from "./job_resolver.ts";
import { parseJson, toJson, validate } from "./json.ts";
import type { Tool } from "./options.ts";
import type { Member } from "./roster.ts";
import type { CallPart, Outcome } from "./transcript.ts";
import type { Job } from "./turn.ts";

/** What is to become of a call. */
export interface Admission {
  job: Pick<Job, "id" | "kind" | "tool" | "input">;
  /** Its result, if it may not run. */
  refusal?: Outcome;
  /** What to report, if the fault is in the user's code. */
  error?: FinalError;
}

/** Checks a call's name and input, and asks whether it needs approval. */
export async function admit(
  { tools, delegates }: Member,
  { id, tool: name }: CallPart,
  text: string,
  context: Context,
): Promise<Admission> {
  const job = { id, kind: "tool", tool: name } as const;
  const tool = tools.get(name);
  const delegate = delegates.get(name);
  if (!tool && !delegate) {
    return { job, refusal: failure("UNKNOWN_TOOL", `There is no tool "${name}".`) };
  }
  let input: unknown;
  try {
    input = parseJson(text.trim() || "{}");
    if (tool) input = tool.input ? await validate(tool.input, input) : {};
    else input = taskIn(input);
  } catch (error) {
    return {
      job,
      refusal: failure("INVALID_INPUT", `The input does not fit: ${messageOf(error)}`),
    };
  }
  try {
    if (!tool) {
      const refusal = await refusalOf(delegate!.guard!.input, input as string, context);
      return refusal ? { job, refusal } : { job: { ...job, kind: "delegate", input } };
    }
    const { approve } = tool;
    // Only `false` from a test will do, so that one which forgets to return lets nothing through.
    const isFree = typeof approve === "function"
      ? await approve(input, context) === false
      : !approve;
    return { job: { ...job, kind: isFree ? "tool" : "approval", input } };
  } catch (cause) {
    const error = finalError("TOOL_FAILED", `The tool "${name}" was not run`, cause);
    return { job, error, refusal: failure(error.code, error.message) };
  }
}

function taskIn(input: unknown): string {
  const task = (input as { task?: unknown } | null)?.task;
  if (typeof task === "string" && task.trim()) return task;
  throw new Error("task: expected text");
}

/** Runs the calls of one tool. */
export function toolWorker(name: string, tool: Tool): Worker {
  const subject = `The tool "${name}"`;
  return {
    ...tool,
    errorFor: (cause) => finalError("TOOL_FAILED", `${subject} failed`, cause),
    async work(job, context) {
      const { facts, services, signal, attempt } = context;
      // Once it is started, `stop()` waits for its true result.
      const kind = tool.cancel === "never" ? "started" : job.kind;
      if (!await begin(context, job, subject, (turn) => turn.move(job, { kind }))) return;
      const idempotencyKey = job.id;
      const result = await tool.run(job.input, {
        facts,
        services,
        signal,
        attempt,
        idempotencyKey,
      });
      let output: unknown;
      try {
        output = toJson(result);
      } catch (error) {
        throw finalError("INVALID_RESULT", `${subject} ran, but its result was lost`, error);
      }
      land(context, job, (turn, job) => turn.end(job, { output }));
    },
  };
}

/** Ends a stored job whose tool or delegate a later version of the agent no longer has. */
export const missingWorker: Worker = {
  work: ({ agent, tool }) => Promise.reject(new Error(tool ? agent + tool : agent.slice(0, -1))),
  errorFor: (cause) => finalError("UNKNOWN_TOOL", "This tool no longer exists", cause),
};

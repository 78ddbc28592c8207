import { admit } from "./calls.ts";
import { failure, messageOf } from "./failure.ts";
import { refusalOf } from "./guard.ts";
import { begin, type Context, finalError, land, type Worker } from "./job_resolver.ts";
import { parseJson, plainlySpelt, validate } from "./json.ts";
import { type ProviderError, retryAfter } from "./model.ts";
import { callsIn, toPrompt } from "./prompt.ts";
import { Reply } from "./reply.ts";
import type { Member } from "./roster.ts";
import { stream } from "./stream.ts";
import type { Message, Outcome } from "./transcript.ts";
import { type Job, jobsOf, MAIN, NO_USAGE } from "./turn.ts";

/** Providers refuse a limit that is above their model's own, as all that is left may well be. */
const BUDGETED_OUTPUT_TOKENS = 4096;

/** Has one member's model take a step, within a budget of `tokens`. */
export function stepWorker(member: Member, tokens: number): Worker {
  const { instructions = "", maxSteps, settings, retry, timeout } = member;
  const guards = member.guard!.output!;
  const spent = failure("BUDGET_SPENT", `The budget of ${tokens} tokens is spent.`);
  const tooLong = failure("TOO_MANY_STEPS", `The turn has taken its ${maxSteps} steps.`);
  const tokensLeft = ({ facts: { usage } }: Context) =>
    Math.floor(tokens - usage.inputTokens - usage.outputTokens);
  const warned = new Set<string>();

  async function work(job: Job, context: Context): Promise<unknown> {
    const { facts, services } = context;
    const thread = facts.turn.threads[job.thread];
    if (thread.steps >= maxSteps) {
      return land(context, job, (turn) => turn.end(job, tooLong));
    }
    const messages = job.thread === MAIN ? facts.messages : thread.messages;
    let system: string;
    try {
      system = typeof instructions === "string" ? instructions : await instructions(context);
    } catch (error) {
      throw finalError("MODEL_FAILED", "The instructions failed", error);
    }
    const call = { ...settings, ...member.offer, prompt: toPrompt(system, messages) };
    const reply = new Reply(context.idempotencyKey, call);

    // Stored first, so that the prompt counts even if this process dies.
    const isWanted = await begin(context, job, "The model", (turn) => {
      // What a crash or a timeout has left.
      turn.charge(job);
      if (job.thread === MAIN) facts.draft = "";
      turn.estimate(job, reply.usage);
    });
    if (!isWanted) return;
    const left = tokensLeft(context);
    if (left < 1) {
      return land(context, job, (turn) => (turn.estimate(job, NO_USAGE), turn.end(job, spent)));
    }
    if (left < Infinity) {
      // Delegates that write at the same time share what is left.
      const share = Math.floor(left / jobsOf(facts, "model").length) || 1;
      call.maxOutputTokens = Math.min(call.maxOutputTokens ?? BUDGETED_OUTPUT_TOKENS, share);
    }
    const hasDraft = job.thread === MAIN && !guards.length;
    await stream(services[member.model], call, reply, { job, context, hasDraft });
    // This is how a provider says that it has left out a setting, or the schema of `output`.
    for (const warning of reply.warnings) {
      if (!warned.has(warning)) console.warn(`The model's provider warns: ${warning}`);
      warned.add(warning);
    }
    await conclude(job, context, reply, messages);
  }

  /** Checks a whole reply, and makes it a message with a job for each of its calls. */
  async function conclude(job: Job, context: Context, reply: Reply, messages: Message[]) {
    const written = member.output ? plainlySpelt(reply.text) : reply.text;
    for (const text of guards.length ? [written, reply.reasoning] : []) {
      const refusal = text && await refusalOf(guards, text, context);
      if (refusal) return void land(context, job, (turn) => turn.end(job, refusal));
    }
    let { parts } = reply;
    let outcome: Outcome | null = null;
    if (/length|filter|interrupted/.test(reply.finishReason!)) {
      outcome = tokensLeft(context) < 1
        ? spent
        : failure("REPLY_CUT_OFF", `The provider cut the reply off: ${reply.finishReason}.`);
      // The last call may be cut off too, and still fit its schema. The provider's may lack a result.
      parts = parts.filter((part) => "text" in part);
      reply.calls.clear();
    } else if (!reply.calls.size) outcome = await answerIn(reply, member);
    else renameRepeats(reply, messages);
    const admissions = await Promise.all(
      [...reply.calls].map(([call, text]) => admit(member, call, text, context)),
    );

    // Providers refuse blank text, and a message with nothing in it.
    parts = parts.filter((part) => part.type !== "text" || part.text.trim() || part.metadata);
    land(context, job, (turn) => {
      if (parts.length) turn.append(job.thread, { role: "assistant", parts });
      turn.end(job, outcome);
      for (const { job: call, refusal } of admissions) {
        const added = turn.add(job.thread, call);
        if (refusal) turn.end(added, refusal);
      }
    });
    for (const { error } of admissions) if (error) throw error;
  }

  return {
    work,
    timeout,
    retry: {
      attempts: 3,
      backoff: "exponential",
      initialDelay: 1000,
      shouldRetry: (error: ProviderError) => error?.isRetryable === true,
      ...retry,
      delay: (error, attempt) => retry?.delay?.(error, attempt) ?? retryAfter(error),
    },
    // A provider's error may quote what the model wrote, which no guard has passed.
    errorFor: (cause) => finalError("MODEL_FAILED", "The model failed", cause, !guards.length),
  };
}

async function answerIn({ text }: Reply, { output }: Member): Promise<Outcome> {
  try {
    // Models that have no JSON mode put a code fence around it.
    const json = text.trim().replace(/^```\w*|```$/g, "");
    return { output: output ? await validate(output, parseJson(json)) : text };
  } catch (error) {
    return failure("INVALID_ANSWER", `The answer does not fit: ${messageOf(error)}`);
  }
}

/** A provider cannot match results to calls whose ids repeat, so those go by our own. */
function renameRepeats(reply: Reply, messages: Message[]): void {
  const taken = new Set(messages.flatMap(callsIn).map((call) => call.callId));
  for (const call of reply.calls.keys()) {
    if (!call.callId || taken.has(call.callId)) call.callId = call.id;
    taken.add(call.callId);
  }
}

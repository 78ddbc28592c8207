/**
 * One step of a model: the checks before it, its budget, and its retries.
 *
 * @module
 */
import { SetpointError } from "../../mod.ts";
import type { AgentConfig } from "./config.ts";
import { failure, FinalError, finalError } from "./failure.ts";
import { finishStep } from "./finish_step.ts";
import {
  beginAttempt,
  commitIfOpen,
  type Context,
  isWanted,
  type JobHandler,
} from "./job_resolver.ts";
import { type ProviderError, retryAfter } from "./model.ts";
import { Reply } from "./reply.ts";
import { buildRequest } from "./request.ts";
import { type Job, jobsOfKind } from "./state.ts";
import { streamReply } from "./stream.ts";
import { NO_USAGE } from "./usage.ts";

/** Providers refuse a limit above their model's own, and a budget may well have more left. */
const BUDGETED_OUTPUT_TOKENS = 4096;

/** Runs the steps of an agent or a delegate. All of them share one `budget` of tokens. */
export function stepHandler(config: AgentConfig, budget: number): JobHandler {
  const { maxSteps, retry, timeout } = config;
  const budgetSpent = failure("BUDGET_SPENT", `The budget of ${budget} tokens is spent.`);
  const tooManySteps = failure("TOO_MANY_STEPS", `The turn has taken its ${maxSteps} steps.`);
  const loggedWarnings = new Set<string>();

  function tokensLeft({ facts: { usage } }: Context): number {
    return Math.floor(budget - usage.inputTokens - usage.outputTokens);
  }

  /** A warning is how a provider says that it has left out a setting, or the schema of `output`. */
  function logNewWarnings({ warnings }: Reply): void {
    for (const warning of warnings) {
      if (!loggedWarnings.has(warning)) console.warn(`The model's provider warns: ${warning}`);
      loggedWarnings.add(warning);
    }
  }

  async function run(job: Job, context: Context): Promise<void> {
    const { facts } = context;
    if (facts.turn.threads[job.thread].steps >= maxSteps) {
      return commitIfOpen(context, job, (turn) => turn.endJob(job, tooManySteps));
    }
    const request = await buildRequest(config, job, context);
    const reply = new Reply(context.idempotencyKey, request);

    // The estimate is stored first, so that the prompt counts even if this process dies.
    await beginAttempt(context, job, "The model", (turn) => {
      // A crash or a timeout may have left the estimate and the drafts of an earlier attempt.
      turn.chargeEstimate(job);
      turn.clearDrafts(job);
      turn.setEstimate(job, reply.usage);
    });
    if (!isWanted(context, job)) return;

    const left = tokensLeft(context);
    if (left < 1) {
      return commitIfOpen(context, job, (turn) => {
        turn.setEstimate(job, NO_USAGE);
        turn.endJob(job, budgetSpent);
      });
    }
    if (left < Infinity) {
      // Delegates that write at the same time share what is left.
      const share = Math.max(Math.floor(left / jobsOfKind(facts, "model").length), 1);
      request.maxOutputTokens = Math.min(request.maxOutputTokens ?? BUDGETED_OUTPUT_TOKENS, share);
    }
    if (request.maxOutputTokens === Infinity) delete request.maxOutputTokens;

    const attempt = { config, job, context, request, reply };
    await streamReply(attempt);
    logNewWarnings(reply);
    await finishStep(attempt, tokensLeft(context) < 1 ? budgetSpent : undefined);
  }

  function toFinalError(cause: unknown): FinalError {
    // A provider's error may quote what the model wrote, which no output guard has checked.
    if (config.outputGuards.length > 0 && !(cause instanceof SetpointError)) {
      return new FinalError("MODEL_FAILED", "The model failed.", { cause });
    }
    return finalError("MODEL_FAILED", "The model failed", cause);
  }

  return {
    run,
    toFinalError,
    timeout,
    retry: {
      attempts: 3,
      backoff: "exponential",
      initialDelay: 1000,
      shouldRetry: (error: ProviderError) => error?.isRetryable === true,
      ...retry,
      delay: (error, attempt) => retry?.delay?.(error, attempt) ?? retryAfter(error),
    },
  };
}

/**
 * Runs jobs as resolvers, in such a way that every job ends, however its attempts go.
 *
 * @module
 */
import type { ResolverContext, ResolverDef } from "../../mod.ts";
import { failure, FinalError } from "./failure.ts";
import type { Tool } from "./options.ts";
import type { AgentSchema } from "./schema.ts";
import { findJob, type Job } from "./state.ts";
import { Turn } from "./turn.ts";

/** Below a durable system's `maxCrashes`, which would park the job and leave the turn with no end. */
const MAX_RESTARTS = 3;

/** What a resolver of an agent works with. */
export type Context = ResolverContext<AgentSchema>;

/** How one kind of job is done. */
export interface JobHandler extends Pick<Tool, "cancel" | "retry" | "timeout" | "concurrency"> {
  /** One attempt. Unless it throws, it has to end the job or move it to its next stage. */
  run(job: Job, context: Context): Promise<unknown>;
  /** The error that the job ends with, when the last attempt has thrown `cause`. */
  toFinalError(cause: unknown): FinalError;
}

/**
 * Makes writes to the agent's facts final, and resolves once they are stored. Runs share those
 * facts, so no run may leave a write there that its cancellation would undo.
 */
export function commitWrites(context: Context, write: () => void): Promise<unknown> {
  return context.facts.$store.batch(() => {
    write();
    return context.commit();
  });
}

/** Changes the turn for good, as `commitWrites` does. */
export function commitTurn(context: Context, change: (turn: Turn) => void): Promise<unknown> {
  return commitWrites(context, () => Turn.update(context.facts, change));
}

/** As `commitTurn`, unless the job has ended. `change` gets the job as it is now. */
export function commitIfOpen(
  context: Context,
  { id }: Job,
  change: (turn: Turn, job: Job) => void,
): void {
  const job = findJob(context.facts, id);
  if (job) commitTurn(context, (turn) => change(turn, job));
}

/**
 * Stores that an attempt has begun, along with `change`. Throws if the job keeps being cut short, as
 * one does that kills its process. `subject` names the job in that error.
 */
export async function beginAttempt(
  context: Context,
  job: Job,
  subject: string,
  change?: (turn: Turn) => void,
): Promise<void> {
  const { attempt } = context;
  const isRestart = job.attempt !== undefined && attempt <= job.attempt;
  const restarts = (job.restarts ?? 0) + (isRestart ? 1 : 0);
  if (restarts > MAX_RESTARTS) {
    throw new FinalError("CRASH_LOOP", `${subject} was cut short ${restarts} times.`);
  }
  if (!isWanted(context, job)) return;
  await commitTurn(context, (turn) => {
    turn.updateJob(job, { attempt, restarts });
    change?.(turn);
  });
}

/**
 * Whether a job should go on. A stop removes the job at once, but aborts the signal only in the
 * system's next pass. Ask with no `await` between the question and the start of the work.
 */
export function isWanted({ facts, signal }: Context, { id }: Job): boolean {
  return !signal.aborted && findJob(facts, id) !== undefined;
}

/**
 * A resolver that always ends its job. The runtime drops the writes of an attempt that has timed
 * out, so the last timeout is followed by one more attempt, which only records the failure.
 */
export function jobResolver(type: string, handler: JobHandler): ResolverDef<AgentSchema> {
  const { cancel = "withdrawn", retry = {}, timeout, concurrency } = handler;
  const abortReasons = new WeakMap<Job, unknown>();

  function mayRetry(error: unknown, attempt: number): boolean {
    if (error instanceof FinalError || attempt >= (retry.attempts ?? 1)) return false;
    try {
      return retry.shouldRetry?.(error as Error, attempt) ?? true;
    } catch {
      // The job still has to end, and the job's own error is the one to report.
      return false;
    }
  }

  function fail(job: Job, context: Context, cause: unknown): never {
    const error = cause instanceof FinalError ? cause : handler.toFinalError(cause);
    const outcome = failure(error.code, error.message);
    commitIfOpen(context, job, (turn, job) => turn.failJob(job, outcome, context.idempotencyKey));
    throw error;
  }

  async function resolve(id: string, context: Context): Promise<void> {
    // Lets a STOP that is required in the same pass run first.
    await undefined;
    const { facts, signal, attempt } = context;
    if (signal.aborted) return;
    reopenIfRetried(id, context);
    const job = findJob(facts, id);
    if (!job) return;

    const timeoutError = attempt > 1 ? abortReasons.get(job) : undefined;
    abortReasons.delete(job);
    if (timeoutError && !mayRetry(timeoutError, attempt - 1)) fail(job, context, timeoutError);
    signal.addEventListener("abort", () => {
      abortReasons.set(findJob(facts, id) ?? job, signal.reason);
    });
    try {
      await handler.run(job, context);
    } catch (error) {
      if (signal.aborted || mayRetry(error, attempt)) throw error;
      fail(job, context, error);
    }
  }

  return {
    requirement: type,
    timeout,
    concurrency,
    // A call's input never changes, so a call cannot go stale.
    cancel: cancel === "stale" ? "withdrawn" : cancel,
    retry: {
      ...retry,
      attempts: Infinity,
      shouldRetry: (error) => !(error instanceof FinalError),
      delay: (error, attempt) => mayRetry(error, attempt) ? retry.delay?.(error, attempt) : 0,
    },
    resolve: ({ id }, context) => resolve(id, context),
  };
}

/**
 * The step that failed a turn stays required, and so is parked until `system.retry()` runs it again
 * under the same key. A run under a new key comes from a restored snapshot, and is not a retry.
 */
function reopenIfRetried(id: string, context: Context): void {
  const { failedStep } = context.facts.turn;
  if (failedStep?.id === id && failedStep.idempotencyKey === context.idempotencyKey) {
    commitTurn(context, (turn) => turn.retryStep(id));
  }
}

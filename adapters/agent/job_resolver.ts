import { type ResolverContext, type ResolverDef, SetpointError } from "../../mod.ts";
import { failure, messageOf } from "./failure.ts";
import type { Tool } from "./options.ts";
import type { AgentSchema } from "./schema.ts";
import { type Job, jobOf, Turn } from "./turn.ts";

/** Below a durable system's `maxCrashes`, which would park the job and leave the turn with no end. */
const MAX_RESTARTS = 3;

/** What a resolver of an agent works with. */
export type Context = ResolverContext<AgentSchema>;

/** How one kind of job is done. */
export interface Worker extends Pick<Tool, "cancel" | "retry" | "timeout" | "concurrency"> {
  /** One attempt. Unless it throws, it has to end or move the job. */
  work(job: Job, context: Context): Promise<unknown>;
  /** The error that the job ends with, when the last attempt has thrown `cause`. */
  errorFor(cause: unknown): FinalError;
}

/** Thrown by an attempt that must not be repeated, whatever the `retry` policy says. */
export class FinalError extends SetpointError {}

/** A `FinalError` that puts what was thrown in words. One of ours, such as a timeout, lends its code. */
export function finalError(
  code: string,
  what: string,
  cause: unknown,
  isQuoted = true,
): FinalError {
  const isOurs = cause instanceof SetpointError;
  const detail = isQuoted || isOurs ? `: ${messageOf(cause)}` : ".";
  return new FinalError(isOurs ? cause.code : code, what + detail, { cause });
}

/**
 * Changes the turn for good. Runs share the agent's facts, so none may leave a write there that its
 * cancelling would take back. Resolves once the change is stored.
 */
export function commitTurn(context: Context, change: (turn: Turn) => void): Promise<unknown> {
  return context.facts.$store.batch(() => {
    Turn.update(context.facts, change);
    return context.commit();
  });
}

/** Whether an attempt has nothing left to do. The signal alone hears of a stop only in the next pass. */
function isOver({ facts, signal }: Context, { id }: Job): boolean {
  return signal.aborted || !jobOf(facts, id);
}

/** As `commitTurn`, unless the job has ended. `change` gets the job as it is now. */
export function land(
  context: Context,
  { id }: Job,
  change: (turn: Turn, job: Job) => void,
): Promise<unknown> | undefined {
  const job = jobOf(context.facts, id);
  return job && commitTurn(context, (turn) => change(turn, job));
}

/**
 * Stores that an attempt has begun, along with `change`, and says whether it should go on. Throws if
 * the job keeps being cut short, as one does that kills its process. `subject` names it in that error.
 */
export async function begin(
  context: Context,
  job: Job,
  subject: string,
  change?: (turn: Turn) => void,
): Promise<boolean> {
  const { attempt } = context;
  const restarts = (job.restarts ?? 0) + +(attempt <= job.attempt!);
  if (restarts > MAX_RESTARTS) {
    throw new FinalError("CRASH_LOOP", `${subject} was cut short ${restarts} times.`);
  }
  if (isOver(context, job)) return false;
  await commitTurn(context, (turn) => {
    turn.move(job, { attempt, restarts });
    change?.(turn);
  });
  return !isOver(context, job);
}

/**
 * A resolver whose job ends however its attempts do. The runtime drops the writes of an attempt
 * that has timed out, so the last timeout is followed by one more attempt, which only records it.
 */
export function jobResolver(type: string, worker: Worker): ResolverDef<AgentSchema> {
  const { work, errorFor, cancel, retry = {}, timeout, concurrency } = worker;
  const timeouts = new WeakMap<Job, unknown>();
  const mayRetry = (error: unknown, attempt: number) => {
    try {
      return !(error instanceof FinalError) && attempt < (retry.attempts ?? 1) &&
        (retry.shouldRetry?.(error as Error, attempt) ?? true);
    } catch {
      // The job still has to end, and its own error is the one to report.
      return false;
    }
  };
  return {
    requirement: type,
    timeout,
    concurrency,
    // A call's input never changes, so there is nothing for it to go stale on.
    cancel: !cancel || cancel === "stale" ? "withdrawn" : cancel,
    retry: {
      ...retry,
      attempts: Infinity,
      shouldRetry: (error) => !(error instanceof FinalError),
      delay: (error, attempt) => mayRetry(error, attempt) ? retry.delay?.(error, attempt) : 0,
    },
    async resolve({ id }, context) {
      // A STOP of the same pass comes first.
      await undefined;
      const { signal, attempt } = context;
      const job = jobOf(context.facts, id);
      if (!job || signal.aborted) return;
      let cause = attempt > 1 && timeouts.get(job);
      timeouts.delete(job);
      if (!cause || mayRetry(cause, attempt - 1)) {
        signal.addEventListener(
          "abort",
          () => timeouts.set(jobOf(context.facts, id) ?? job, signal.reason),
        );
        try {
          return void await work(job, context);
        } catch (error) {
          if (signal.aborted || mayRetry(error, attempt)) throw error;
          cause = error;
        }
      }
      const error = cause instanceof FinalError ? cause : errorFor(cause);
      land(context, job, (turn, job) => turn.end(job, failure(error.code, error.message)));
      throw error;
    },
  };
}

import { failure, type FinalError, finalError } from "./failure.ts";
import {
  beginAttempt,
  commitIfOpen,
  type Context,
  isWanted,
  type JobHandler,
} from "./job_resolver.ts";
import type { Guard } from "./options.ts";
import type { Outcome, StoredFile } from "./transcript.ts";

function guardFailed(cause: unknown): FinalError {
  return finalError("GUARD_FAILED", "A guard failed", cause);
}

/** Asks the guards in order, and gives the first refusal. Only `true` lets a text pass. */
export async function runGuards(
  guards: readonly Guard[],
  text: string,
  context: Context,
  files: readonly StoredFile[] = [],
): Promise<Outcome | undefined> {
  try {
    for (const guard of guards) {
      const verdict = await guard(text, context, files);
      if (verdict === true) continue;
      return failure("GUARD_REFUSED", String(verdict || "A guard refused this."));
    }
  } catch (error) {
    throw guardFailed(error);
  }
}

/** Checks messages from the user. */
export function inputGuardHandler(guards: readonly Guard[], timeout?: number): JobHandler {
  return {
    timeout,
    toFinalError: guardFailed,
    async run(job, context) {
      await beginAttempt(context, job, "A guard");
      if (!isWanted(context, job)) return;
      const refusal = await runGuards(guards, job.input as string, context, job.message?.files);
      commitIfOpen(context, job, (turn) => {
        if (refusal) turn.endJob(job, refusal);
        else turn.acceptMessage(job);
      });
    },
  };
}

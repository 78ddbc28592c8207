import { failure } from "./failure.ts";
import { begin, type Context, finalError, land, type Worker } from "./job_resolver.ts";
import type { Guard } from "./options.ts";
import type { Member } from "./roster.ts";
import type { Outcome } from "./transcript.ts";

const guardFailed = (cause: unknown) => finalError("GUARD_FAILED", "A guard failed", cause);

/** Asks the guards in turn, and gives the first refusal. Only `true` lets a text pass. */
export async function refusalOf(
  guards: readonly Guard[] = [],
  text: string,
  context: Context,
): Promise<Outcome | undefined> {
  try {
    for (const guard of guards) {
      const verdict = await guard(text, context);
      if (verdict !== true) {
        return failure("GUARD_REFUSED", `${verdict || "A guard refused this."}`);
      }
    }
  } catch (error) {
    throw guardFailed(error);
  }
}

/** Checks a message from the user. */
export function inputGuard({ guard, timeout }: Member): Worker {
  return {
    timeout,
    errorFor: guardFailed,
    async work(job, context) {
      if (!await begin(context, job, "A guard")) return;
      const refusal = await refusalOf(guard!.input, job.input as string, context);
      land(
        context,
        job,
        (turn) => refusal ? turn.end(job, refusal) : turn.move(job, { kind: "queued" }),
      );
    },
  };
}

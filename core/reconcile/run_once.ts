import { reasonOf } from "../abort.ts";
import { SetpointError } from "../error.ts";
import { computing, untracked } from "../graph/mod.ts";
import { destroyedError } from "../store/mod.ts";
import type { Cancel } from "../timer.ts";
import type { Reconciler } from "./reconciler.ts";
import { call } from "./requesters/caller.ts";
import { placeOf } from "./target.ts";

/** `store.run`: wants a requirement once, and gives what its resolver returned. */
export function runOnce(
  reconciler: Reconciler,
  given: unknown,
  signal?: AbortSignal,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw reasonOf(signal);
    if (reconciler.runtime.isDestroyed) throw destroyedError("run()");
    if (computing) {
      throw new SetpointError(
        "IMPURE_WRITE",
        `Cannot run() while "${computing.name}" is computed.`,
      );
    }
    const [scope, requirement] = untracked(() => placeOf(reconciler, given));
    if (!scope) {
      throw new SetpointError("NO_RESOLVER", `No resolver handles "${requirement.type}".`);
    }
    // A plugin's hook may abort the signal before `call` has returned.
    let withdraw: Cancel | undefined = undefined;
    const abort = () => {
      reject(reasonOf(signal!));
      withdraw?.();
    };
    signal?.addEventListener("abort", abort, { once: true });
    withdraw = call(scope, requirement, {
      name: "run()",
      onEnd(outcome) {
        signal?.removeEventListener("abort", abort);
        if ("error" in outcome) reject(outcome.error);
        else resolve(outcome.value);
      },
    });
  });
}

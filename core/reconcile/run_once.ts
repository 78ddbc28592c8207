import { reasonOf } from "../abort.ts";
import { SetpointError } from "../error.ts";
import { computing, untracked } from "../graph/mod.ts";
import type { Reconciler } from "./reconciler.ts";
import { destroyedError } from "../store/mod.ts";
import { placeOf } from "./target.ts";

/** `system.run`: wants a requirement once, and gives what its resolver returned. */
export function run(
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
    const abort = () => (reject(reasonOf(signal!)), withdraw());
    signal?.addEventListener("abort", abort, { once: true });
    let withdraw = () => {};
    withdraw = reconciler.want(scope, requirement, {
      name: "run()",
      onEnd(outcome) {
        signal?.removeEventListener("abort", abort);
        if ("error" in outcome) reject(outcome.error);
        else resolve(outcome.value);
      },
    });
  });
}

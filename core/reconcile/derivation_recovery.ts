import { batchAsApp, invalidate, type Node } from "../graph/mod.ts";
import { recover, type Recoverable } from "../scheduler/mod.ts";
import type { Reconciler } from "./reconciler.ts";

/**
 * Hands what a derivation throws to `onDerivationError`. A derivation that is disabled keeps its last
 * good value, until the function that this gives is called.
 */
export function addRecovery({ runtime, scheduler }: Reconciler, node: Node): () => void {
  const compute = node.run!;
  let lastGood: unknown;
  let isEnabled = true;
  const recovery: Recoverable = {
    recoveries: 0,
    cancelRecovery: undefined,
    retry: () => batchAsApp(() => invalidate(node)),
    setEnabled(enabled) {
      isEnabled = enabled;
      recovery.retry();
    },
  };
  node.run = () => {
    if (!isEnabled) return lastGood;
    try {
      lastGood = compute();
    } catch (error) {
      // Error handlers may write facts, which is not allowed until this computation is over.
      scheduler.defer(() => recover(runtime, "derivation", node.name, error, [recovery]));
      throw error;
    }
    recovery.recoveries = 0;
    recovery.cancelRecovery?.();
    return lastGood;
  };
  return () => {
    lastGood = undefined;
    recovery.setEnabled(true);
  };
}

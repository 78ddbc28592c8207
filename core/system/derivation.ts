import { wholeOf } from "../graph/keyed.ts";
import { computed, invalidate, type Node } from "../graph/node.ts";
import type { Recoverable } from "../reconcile/passes/boundary.ts";
import type { Reconciler } from "../reconcile/reconciler.ts";
import type { Scope, Values } from "../reconcile/scope.ts";
import { asSomeoneElse } from "../reconcile/changes/write.ts";

/** The node of one derivation. Hooks and recovery cost it nothing unless they are in use. */
export function createDerivation(
  scope: Scope & { reconciler: Reconciler },
  id: string,
  compute: (facts: Values, derive: Values) => unknown,
  mayGiveCollection: boolean,
): Node {
  const { hooks, boundary } = scope.reconciler;
  const run = mayGiveCollection
    ? () => wholeOf(compute(scope.view, scope.derive))
    : () => compute(scope.view, scope.derive);
  const recovers = boundary.spec.onDerivationError;
  if (!recovers && !hooks.onDerivationCompute) return computed(id, run, scope);

  let lastGood: unknown;
  let enabled = true;
  const recovery: Recoverable = {
    recoveries: 0,
    cancelRecovery: undefined,
    retry: () => asSomeoneElse(() => invalidate(node)),
    setEnabled(value) {
      enabled = value;
      recovery.retry();
    },
  };
  const node = computed(id, () => {
    if (!enabled) return lastGood;
    try {
      lastGood = run();
    } catch (error) {
      // Error handlers may write facts, which is not allowed until this computation is over.
      if (recovers) {
        scope.reconciler.defer(() => boundary.handle("derivation", id, error, [recovery]));
      }
      throw error;
    }
    recovery.recoveries = 0;
    recovery.cancelRecovery?.();
    hooks.onDerivationCompute?.(id, lastGood);
    return lastGood;
  }, scope);
  return node;
}

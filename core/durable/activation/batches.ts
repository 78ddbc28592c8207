import type { Requirement } from "../../contract/mod.ts";
import type { ResolverSpec } from "../../module/mod.ts";
import type { ModuleSpec } from "../system_access.ts";

/**
 * A module whose batched resolvers first wait for `commit`. A batch's idempotency key depends on
 * its members, and those are known only when it starts.
 */
export function withBatchesHeld(module: ModuleSpec, commit: () => Promise<void>): ModuleSpec {
  const held = (resolve: ResolverSpec["resolveBatch"]) =>
    resolve && (async (requirements: Requirement[], context: object) => {
      await commit();
      (context as { signal: AbortSignal }).signal.throwIfAborted();
      return resolve(requirements, context);
    });
  const resolvers = Object.entries(module.resolvers ?? {}).map(([name, spec]) => [name, {
    ...spec,
    resolveBatch: held(spec.resolveBatch),
    resolveBatchWithResults: held(spec.resolveBatchWithResults),
  }]);
  return { ...module, resolvers: Object.fromEntries(resolvers) };
}

import { batchAsApp, type Fact, UNSET, writeUnchecked } from "../graph/mod.ts";
import { destroyedError, throwUnknown } from "./errors.ts";
import type { Runtime } from "./runtime.ts";
import { factFor, standaloneNames } from "./waiting_rows.ts";

/** `store.reset`: puts every fact but those in `keep` back to its first value. */
export async function reset(runtime: Runtime, keep: readonly string[] = []): Promise<void> {
  if (runtime.isDestroyed) throw destroyedError("reset()");
  const { facts, extensions } = runtime;
  const kept = new Set(keep.map((key) => factToKeep(runtime, runtime.fullKey(key))));
  const pending = batchAsApp(() => {
    for (const extension of extensions) extension.onResetStart?.(kept);
    const keptValues = [...kept].map((fact) => [fact, fact.stored] as const);
    for (const fact of facts.values()) {
      if (!kept.has(fact)) writeUnchecked(fact, UNSET);
    }
    // The `async` turns a throw into a rejection, so that one failing `init` cannot stop the
    // others.
    // deno-lint-ignore require-await
    const inits = [...runtime.instances.values()].map(async (instance) => instance.init());
    // `init` writes all of a module's facts, the kept ones too.
    for (const [fact, value] of keptValues) writeUnchecked(fact, value);
    return [...inits, ...extensions.map((extension) => extension.onReset?.(kept))];
  });
  await Promise.all(pending);
}

/** A name in `keep` may be that of a standalone query that is not in use yet, or not even loaded. */
function factToKeep(runtime: Runtime, key: string): Fact {
  const mayComeLater = standaloneNames.has(key) || runtime.instances.size === 0;
  return factFor(runtime, key, mayComeLater && new Map()) ?? throwUnknown("fact", key);
}

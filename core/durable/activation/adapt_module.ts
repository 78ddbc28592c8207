/**
 * Wraps a module's resolvers in what has to happen just before and after each attempt.
 *
 * @module
 */
import { isThenable } from "../../graph/mod.ts";
import type { ResolverSpec } from "../../module/mod.ts";
import type { Permits } from "../limits/permits.ts";
import type { ResolverPermits } from "../limits/resolver_permits.ts";
import type { Permit } from "../limits/shared_limit.ts";
import type { ModuleSpec } from "../system_access.ts";

type Resolve<Input> = (input: Input, context: object) => unknown;

/** `prefix` is the module's namespace and a dot, if it has a namespace. */
export function adaptModule(
  module: ModuleSpec,
  prefix: string,
  permits: Permits,
  commit: () => Promise<void>,
): ModuleSpec {
  const resolvers = Object.entries(module.resolvers ?? {}).map(([name, spec]) => {
    const own = permits.of(prefix + name);
    return [name, own ? limited(spec, own, commit) : withBatchesCommitted(spec, commit)];
  });
  return { ...module, resolvers: Object.fromEntries(resolvers) };
}

/** A batch's idempotency key depends on its members, which are known only when it starts. */
function withBatchesCommitted(spec: ResolverSpec, commit: () => Promise<void>): ResolverSpec {
  const wrap = <Input>(resolve?: Resolve<Input>): Resolve<Input> | undefined =>
    resolve && (async (input, context) => {
      await commit();
      signalOf(context).throwIfAborted();
      return resolve.call(spec, input, context);
    });
  const { resolveBatch, resolveBatchWithResults } = spec;
  if (!resolveBatch && !resolveBatchWithResults) return spec;
  return {
    ...spec,
    resolveBatch: wrap(resolveBatch),
    resolveBatchWithResults: wrap(resolveBatchWithResults),
  };
}

/**
 * Has each attempt hold a permit. The gate has nearly always seen to one. If it has not, as when a
 * batch splits in a way that it did not foresee, the attempt waits for one here.
 */
function limited(spec: ResolverSpec, permits: ResolverPermits, commit: () => Promise<void>) {
  permits.batchSize = batchSizeOf(spec);
  const wrap = <Input>(resolve?: Resolve<Input>, isBatch = true): Resolve<Input> | undefined =>
    resolve && ((input, context) => {
      const signal = signalOf(context);
      const call = (permit: Permit) =>
        attempt(permits, permit, signal, () => resolve.call(spec, input, context));
      const atHand = permits.take();
      if (atHand && !isBatch) return call(atHand);
      return (async () => {
        const permit = atHand ?? await permits.takeWhenFree();
        if (isBatch) await commit();
        return call(permit);
      })();
    });
  return {
    ...spec,
    // Any `concurrency` gives a resolver a queue of its own, so that its wait holds up no other.
    concurrency: spec.concurrency ?? Number.MAX_SAFE_INTEGER,
    resolve: wrap(spec.resolve, false),
    resolveBatch: wrap(spec.resolveBatch),
    resolveBatchWithResults: wrap(spec.resolveBatchWithResults),
  };
}

/** The place is free again once the attempt has ended, timed out or been cancelled. */
function attempt(
  permits: ResolverPermits,
  permit: Permit,
  signal: AbortSignal,
  call: () => unknown,
) {
  const release = () => permits.release(permit);
  let result: unknown;
  try {
    signal.throwIfAborted();
    signal.addEventListener("abort", release, { once: true });
    // A lost permit has ended the activation, and the next one makes this attempt.
    if (!permits.start(permit)) return new Promise(() => {});
    result = call();
  } finally {
    if (!isThenable(result)) release();
  }
  if (!isThenable(result)) return result;
  // A lazy thenable, such as a query builder, must be asked only once.
  const promise = Promise.resolve(result);
  promise.then(release, release);
  return promise;
}

/** How many requirements one attempt serves at most. */
function batchSizeOf({ resolve, resolveBatch, resolveBatchWithResults, batch }: ResolverSpec) {
  const isBatched = (resolveBatch ?? resolveBatchWithResults) && (batch || !resolve);
  return isBatched && batch?.enabled !== false ? batch?.maxSize ?? Infinity : 1;
}

function signalOf(context: object): AbortSignal {
  return (context as { signal: AbortSignal }).signal;
}

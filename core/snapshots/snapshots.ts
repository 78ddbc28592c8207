import type {
  DistributableSnapshot,
  DistributableSnapshotOptions,
  SnapshotOptions,
  SystemSnapshot,
} from "../contract/mod.ts";
import { hashOf, read, review, settledValue, toRecord } from "../graph/mod.ts";
import { type Cache, cacheOf } from "../query/internal.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { invalidSystem, type Runtime, subscribe, throwUnknown } from "../store/mod.ts";

/** The facts that are set, without the claims of runs in flight. */
export function getSnapshot(runtime: Runtime, options?: SnapshotOptions): SystemSnapshot {
  review();
  const records = [...runtime.facts].map(([key, fact]) => {
    const value = settledValue(fact);
    const cache = cacheOf(fact);
    if (cache) return { key, value: withFailures(cache, value, options?.errors) };
    // Copy a collection's Map, which the collection caches, since the caller may edit the snapshot.
    return { key, value: fact.whole && value instanceof Map ? new Map(value) : value };
  });
  return { version: 1, facts: toRecord(records) };
}

/** Marks the failed entries in a query's rows. Messages are opt-in, since one may hold a secret. */
function withFailures(cache: Cache, stored: unknown, hasMessages?: boolean): unknown {
  const rows = new Map(stored as Map<unknown, object>);
  for (const { item, error } of cache.rows()) {
    if (error) rows.set(item, { ...rows.get(item), error: hasMessages ? error.message : true });
  }
  return rows;
}

/** Chosen derivations and facts, for readers that do not run the system. */
export function getDistributable(
  runtime: Runtime,
  options: DistributableSnapshotOptions = {},
): DistributableSnapshot {
  const { ttlSeconds, metadata } = options;
  warnOfUnknownKeys(
    "A distributable snapshot",
    options,
    "includeDerivations excludeDerivations includeFacts ttlSeconds metadata",
  );
  if (ttlSeconds !== undefined && !(ttlSeconds >= 0)) {
    throw invalidSystem(`"ttlSeconds" must be 0 or more, not ${ttlSeconds}.`);
  }
  review();
  const data = toRecord(
    keysOf(runtime, options).map((key) => {
      const fact = runtime.facts.get(key);
      return { key, value: fact ? settledValue(fact) : read(runtime.node(key)) };
    }),
  );
  const createdAt = runtime.clock.now();
  return {
    data,
    createdAt,
    ...ttlSeconds !== undefined && { expiresAt: createdAt + ttlSeconds * 1000 },
    version: hashOf(data),
    ...metadata && { metadata },
  };
}

/** Calls `listener` with a new distributable snapshot whenever its data has changed. */
export function watchDistributable(
  runtime: Runtime,
  options: DistributableSnapshotOptions,
  listener: (snapshot: DistributableSnapshot) => unknown,
): () => void {
  let { version } = getDistributable(runtime, options);
  const notifyIfChanged = () => {
    const snapshot = getDistributable(runtime, options);
    if (snapshot.version === version) return;
    version = snapshot.version;
    return listener(snapshot);
  };
  const stop = subscribe(runtime, keysOf(runtime, options), notifyIfChanged);
  // A run's claim on a fact becomes visible when the run ends, which changes no value.
  const removePlugin = options.includeFacts &&
    runtime.plugins.use({ onResolverComplete: notifyIfChanged, onResolverError: notifyIfChanged });
  return runtime.addCleanup(() => {
    stop();
    removePlugin?.();
  });
}

function keysOf(runtime: Runtime, options: DistributableSnapshotOptions): string[] {
  const {
    includeDerivations = [...runtime.instances.values()]
      .flatMap((instance) => [...instance.derivationsByName.values()].map((node) => node.name)),
    excludeDerivations = [],
    includeFacts = [],
  } = options;
  // A misspelt exclusion would publish what it was meant to keep back.
  for (const key of [...includeDerivations, ...excludeDerivations]) {
    if (!runtime.node(key).run) throwUnknown("derivation", key);
  }
  const nameOf = (key: string) => runtime.node(key).name;
  const excluded = excludeDerivations.map(nameOf);
  return [
    ...includeDerivations.map(nameOf).filter((key) => !excluded.includes(key)),
    ...includeFacts.map(nameOf),
  ];
}

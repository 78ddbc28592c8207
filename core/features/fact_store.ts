import { onChanges, type Runtime, subscribe } from "../store/mod.ts";
import { batch, type Fact, read, toRecord, UNSET } from "../graph/mod.ts";
import type { Values } from "../module/mod.ts";

/**
 * Creates `facts.$store`, for the facts whose keys start with `prefix`. Reads and writes go through
 * `access`, so that a run's `$store` obeys the same rules as its `context.facts`.
 */
export function createFactStore(
  runtime: Runtime,
  prefix: string,
  access: (name: string) => [facts: Values, name: string],
): object {
  const factAt = (key: string) => runtime.facts.get(runtime.fullKey(prefix + key));
  const recordOf = (fact: Fact) => {
    read(fact.anyRowChanged ?? fact.node);
    return { key: fact.key.slice(prefix.length), value: fact.stored };
  };
  return {
    get(key: string): unknown {
      if (!factAt(key)) return;
      const [facts, name] = access(key);
      return facts[name];
    },
    set(key: string, value: unknown): void {
      const [facts, name] = access(key);
      facts[name] = value;
    },
    has(key: string): boolean {
      const fact = factAt(key);
      return !!fact && recordOf(fact).value !== UNSET;
    },
    batch,
    subscribe: (keys: string[], listener: () => unknown) =>
      subscribe(runtime, keys.map((key) => prefix + key), listener),
    subscribeAll: (listener: () => unknown) =>
      onChanges(runtime, (changes) => {
        const after = new Map(changes.map(({ key, value }) => [key, value]));
        // Backwards, so that each key ends up with its value from before the batch.
        const before = new Map(changes.reverse().map(({ key, prev }) => [key, prev]));
        const changed = [...before].some(([key, prev]) =>
          key.startsWith(prefix) && !Object.is(prev, after.get(key))
        );
        if (changed) return listener();
      }),
    toObject: () =>
      toRecord([...runtime.facts.values()].filter((f) => f.key.startsWith(prefix)).map(recordOf)),
  };
}

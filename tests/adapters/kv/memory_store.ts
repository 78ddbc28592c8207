// A store that answers in microtasks, so that a test with a manual clock decides every order.
import type { KvKey, KvStore } from "@setpoint/core/kv";

function compare(a: KvKey, b: KvKey): number {
  const at = a.findIndex((part, n) => part !== b[n]);
  if (at < 0 || at >= b.length) return a.length - b.length;
  if (typeof a[at] !== typeof b[at]) return typeof a[at] === "string" ? -1 : 1;
  return a[at] < b[at] ? -1 : 1;
}

/** It announces nothing, as a file does not. `calls` counts its reads, listings and commits. */
export function memoryStore(): KvStore & { calls: number } {
  const rows = new Map<string, { key: KvKey; value: unknown; versionstamp: string }>();
  const rowAt = (key: KvKey) =>
    rows.get(JSON.stringify(key)) ?? { value: null, versionstamp: null };
  let stamps = 0;
  const store: KvStore & { calls: number } = {
    calls: 0,
    getMany: (keys) => (store.calls++, Promise.resolve(keys.map(rowAt))),
    async *list(selector) {
      const { prefix, start = prefix } = selector as { prefix: KvKey; start?: KvKey };
      store.calls++;
      yield* [...rows.values()]
        .filter(({ key }) => prefix.every((part, n) => key[n] === part) && compare(key, start) >= 0)
        .sort((a, b) => compare(a.key, b.key));
    },
    watch: () => new ReadableStream({ start: (stream) => stream.enqueue(null) }),
    atomic() {
      const checks: (() => boolean)[] = [];
      const changes: ((versionstamp: string) => unknown)[] = [];
      return {
        check: ({ key, versionstamp }) =>
          checks.push(() => rowAt(key).versionstamp === versionstamp),
        set: (key, value) =>
          changes.push((versionstamp) =>
            rows.set(JSON.stringify(key), { key, value, versionstamp })
          ),
        delete: (key) => changes.push(() => rows.delete(JSON.stringify(key))),
        commit() {
          store.calls++;
          if (!checks.every((holds) => holds())) return Promise.resolve({ ok: false });
          const versionstamp = `${++stamps}`;
          for (const change of changes) change(versionstamp);
          return Promise.resolve({ ok: true, versionstamp });
        },
      };
    },
  };
  return store;
}

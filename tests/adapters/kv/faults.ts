// What a network can do to a commit.
import type { KvAtomic, KvStore } from "@setpoint/core/kv";

type Commit = KvAtomic["commit"];
const fail = () => Promise.reject(new Error("connection reset"));
const hang = () => new Promise<never>(() => {});

/** Each is given the way to apply a copy of the commit now, and the way to have one applied later. */
export const FAULTS = {
  "not applied": () => fail(),
  "applied, with its answer lost": (apply) => apply().then(fail),
  "sent twice": (apply) => apply().then(apply),
  "sent again, and the first copy applied late": (apply, delay) => (delay(), apply()),
  "failed, and applied late": (_, delay) => (delay(), fail()),
  "never answered": () => hang(),
  "applied, and never answered": (apply) => apply().then(hang),
  "never answered, and applied late": (_, delay) => (delay(), hang()),
} satisfies Record<string, (apply: Commit, delay: () => void) => ReturnType<Commit>>;

export type Fault = keyof typeof FAULTS;

/** A store whose calls go through `read` and `commit`, which may apply an operation many times. */
export function through(
  store: KvStore,
  commit: (apply: Commit) => ReturnType<Commit>,
  read: () => unknown = () => {},
): KvStore {
  return {
    getMany: async (keys) => (await read(), store.getMany(keys)),
    async *list(selector, options) {
      await read();
      yield* store.list(selector, options);
    },
    watch: (keys, options) => store.watch(keys, options),
    atomic() {
      const steps: ((operation: KvAtomic) => unknown)[] = [];
      return {
        check: (check) => steps.push((op) => op.check(check)),
        set: (key, value, options) => steps.push((op) => op.set(key, value, options)),
        delete: (key) => steps.push((op) => op.delete(key)),
        commit: () =>
          commit(() => {
            const operation = store.atomic();
            for (const step of steps) step(operation);
            return operation.commit();
          }),
      };
    },
  };
}

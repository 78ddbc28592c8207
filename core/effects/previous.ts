/**
 * The `prev` that an effect is given.
 *
 * @module
 */
import { type Fact, recordIn, SnapshotStore, storedRecord, visible } from "../graph/mod.ts";
import type { Values } from "../module/mod.ts";
import type { Instance } from "../store/mod.ts";

/** By module, and by each of its facts. Each module has its own, so that `prev` keeps no other alive. */
const snapshotStores = /* @__PURE__ */ new WeakMap<Instance | Fact, SnapshotStore>();

/** A module's facts as they are now, to be read later. Reading one tracks the fact. */
export function captureFacts(instance: Instance): Values {
  if (!snapshotStores.has(instance)) {
    snapshotStores.set(instance, new SnapshotStore(storedRecord));
    for (const fact of instance.factsByName.values()) followFact(fact, instance);
  }
  const snapshotStore = snapshotStores.get(instance)!;
  snapshotStore.update();
  const { state } = snapshotStore;
  return new Proxy(instance.facts, {
    get(facts, name) {
      const now = facts[name as string];
      const fact = instance.factsByName.get(name);
      const record = fact && recordIn(state, fact);
      return fact ? record?.view?.() ?? visible(record?.value) : now;
    },
    set: () => false,
  });
}

/** Has a fact captured from now on, if the facts of its module are. */
export function followFact(fact: Fact, instance: Instance | undefined): void {
  const snapshotStore = snapshotStores.get(instance!);
  if (!snapshotStore) return;
  snapshotStore.follow(fact);
  snapshotStores.set(fact, snapshotStore);
}

/** I6: forgets a module at once, since a WeakMap keeps room for its dead keys. */
export function forgetFacts(instance: Instance): void {
  for (const key of [instance, ...instance.factsByName.values()]) snapshotStores.delete(key);
}

/** The tap of a store that has effects. */
export function noteChange(fact: Fact, before: unknown): void {
  snapshotStores.get(fact.parent ?? fact)?.tap(fact, before);
}

import { type Fact, type Snapshot, SnapshotStore, storedRecord } from "../graph/mod.ts";
import { type PassStep, schedulerOf } from "../scheduler/mod.ts";
import type { Extension, Instance, Runtime } from "../store/mod.ts";
import { Effect } from "./effect.ts";

/** A store's effects, if it has `withEffects`. */
export function effectRunnerOf(runtime: Runtime): EffectRunner | undefined {
  return runtime.extensions.find((extension): extension is EffectRunner => "effects" in extension);
}

/** Keeps one store's effects, and runs those that are due at the start of each pass. */
export class EffectRunner implements Extension, PassStep {
  /** An effect that is due has asked for a pass itself. */
  readonly hasWork = false;
  declare readonly runtime: Runtime;
  readonly effects: Map<string, Effect> = new Map();
  /** The effects that the next pass has to look at. */
  due: Effect[] = [];
  /** How often the store has been reset. A run from before a reset may not write. */
  resets = 0;
  /** Each module has its own, so that an effect's `prev` keeps no other module alive. */
  #snapshotStores: Map<Instance, SnapshotStore> | undefined;
  readonly #snapshotStoreOfFact = new Map<Fact, SnapshotStore>();

  constructor(runtime: Runtime) {
    this.runtime = runtime;
  }

  /** A module's facts as they are now, to be read later. */
  snapshotOf(instance: Instance): Snapshot {
    let snapshotStore = this.#snapshotStores!.get(instance);
    if (!snapshotStore) {
      snapshotStore = new SnapshotStore(storedRecord);
      this.#snapshotStores!.set(instance, snapshotStore);
      for (const fact of instance.factsByName.values()) this.onFactAdded(fact, instance);
    }
    snapshotStore.update();
    return snapshotStore.state;
  }

  act(): void {
    if (this.due.length === 0) return;
    const due = this.due.sort((a, b) => a.order - b.order);
    this.due = [];
    for (const effect of due) effect.runIfStale();
  }

  onModulesAdded(instances: readonly Instance[]): void {
    for (const instance of instances) {
      for (const [name, spec] of Object.entries(instance.module.effects ?? {})) {
        if (!this.#snapshotStores) this.#joinStore();
        this.effects.set(instance.prefix + name, new Effect(this, instance, name, spec));
      }
    }
  }

  onModulesReady(instances: readonly Instance[]): void {
    for (const instance of instances) {
      for (const effect of this.#effectsOf(instance)) effect.retry();
    }
  }

  onModuleRemoved(instance: Instance): void {
    for (const effect of this.#effectsOf(instance)) {
      this.effects.delete(effect.id);
      effect.setEnabled(false);
    }
    this.#snapshotStores?.delete(instance);
    for (const fact of instance.factsByName.values()) this.#snapshotStoreOfFact.delete(fact);
  }

  onFactAdded(fact: Fact, instance: Instance | undefined): void {
    const snapshotStore = instance && this.#snapshotStores?.get(instance);
    if (!snapshotStore) return;
    snapshotStore.follow(fact);
    this.#snapshotStoreOfFact.set(fact, snapshotStore);
  }

  onActivate(): void {
    for (const effect of this.effects.values()) effect.retry();
  }

  onDeactivate(): void {
    for (const effect of this.effects.values()) effect.pause();
  }

  onResetStart(): void {
    this.resets++;
    for (const effect of this.effects.values()) {
      effect.pause();
      effect.prev = null;
    }
  }

  onReset(): void {
    this.onActivate();
  }

  onDestroy(): void {
    if (!this.#snapshotStores) return;
    for (const instance of this.runtime.instances.values()) this.onModuleRemoved(instance);
  }

  /** A store whose modules have no effects pays for no tap and no step. */
  #joinStore(): void {
    this.#snapshotStores = new Map();
    this.runtime.taps.push((fact, before) =>
      this.#snapshotStoreOfFact.get(fact.parent ?? fact)?.tap(fact, before)
    );
    // Effects come first in a pass, so that they see a state before a resolver moves on from it.
    schedulerOf(this.runtime).steps.unshift(this);
  }

  #effectsOf({ module, prefix }: Instance): Effect[] {
    if (!module.effects) return [];
    return Object.keys(module.effects).flatMap((name) => this.effects.get(prefix + name) ?? []);
  }
}

import { type PassStep, schedulerOf } from "../scheduler/mod.ts";
import type { Extension, Instance, Runtime } from "../store/mod.ts";
import { Effect } from "./effect.ts";
import { followFact, forgetFacts, noteChange } from "./previous.ts";

/** A store's effects, if it has `withEffects`. */
export function effectRunnerOf(runtime: Runtime): EffectRunner | undefined {
  return runtime.extensions.find((extension): extension is EffectRunner => "effects" in extension);
}

/** Keeps one store's effects, and runs those that are due at the start of each pass. */
export class EffectRunner implements Extension, PassStep {
  readonly effects: Map<string, Effect> = new Map();
  /** The effects that the next pass has to look at. */
  readonly due: Effect[] = [];
  /** How often the store has been reset. A run from before a reset may not write. */
  resets = 0;
  readonly onFactAdded = followFact;

  act(): void {
    if (this.due.length === 0) return;
    for (const effect of this.due.splice(0).sort((a, b) => a.order - b.order)) effect.runIfStale();
  }

  onModulesAdded(instances: readonly Instance[]): void {
    for (const instance of instances) {
      const { runtime } = instance;
      for (const [name, spec] of Object.entries(instance.module.effects ?? {})) {
        // A store whose modules have no effects pays for no tap and no step.
        if (!runtime.taps.includes(noteChange)) {
          runtime.taps.push(noteChange);
          // Effects come first in a pass, so that they see a state before a resolver moves on from it.
          schedulerOf(runtime).steps.unshift(this);
        }
        const effect = new Effect(this, instance, instance.prefix + name, spec);
        this.effects.set(effect.id, effect);
        effect.retry();
      }
    }
  }

  onModuleRemoved(instance: Instance): void {
    for (const name in instance.module.effects) this.#remove(instance.prefix + name);
    forgetFacts(instance);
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
    for (const id of this.effects.keys()) this.#remove(id);
  }

  #remove(id: string): void {
    const effect = this.effects.get(id);
    this.effects.delete(id);
    effect?.setEnabled(false);
  }
}

import type { Feature } from "../contract/mod.ts";
import { createSwitches } from "../scheduler/mod.ts";
import type { Runtime } from "../store/mod.ts";
import { EffectRunner } from "./effect_runner.ts";

/** Adds effects, which run after each change of what they read. They need no constraints. */
export const withEffects: Feature<"withEffects"> = { name: "withEffects", install };

function install(runtime: Runtime): void {
  const runner = new EffectRunner();
  runtime.extensions.push(runner);
  const effects = createSwitches(runtime, "effect", (id) => runner.effects.get(id));
  Object.assign(runtime.store, { effects });
}

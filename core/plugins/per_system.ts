import type { Plugin } from "../contract/plugin.ts";
import type { System } from "../contract/system.ts";
import type { Hooks } from "../reconcile/spec.ts";
import { runtimeOf } from "../system/runtime.ts";

/**
 * A plugin whose hooks are made anew for each system. Most hooks are not told which system calls
 * them, so one plugin that is given to several would otherwise mix them up.
 */
export function perSystem(name: string, hooksFor: (system: System) => Hooks): Plugin {
  return {
    name,
    onInit: (system) =>
      runtimeOf(system).plugins.use({ ...hooksFor(system), name: `${name} hooks` }),
  };
}

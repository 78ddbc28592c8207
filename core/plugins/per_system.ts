import type { Plugin, System } from "../contract/mod.ts";
import { type Hooks, runtimeOf } from "../store/mod.ts";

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

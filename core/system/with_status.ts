import type { AnyModule } from "../module/mod.ts";
import { createRequirementStatusPlugin, type StatusPlugin } from "../reconcile/mod.ts";
import type { DerivedOf, EventsOf, SingleModuleSystem, SystemConfig } from "../store/mod.ts";
import { createSystem } from "./create_system.ts";

/**
 * Creates a system together with a status plugin, as programs written for Directive do. New code
 * can call `system.status()`, which needs no plugin.
 */
export function createSystemWithStatus<M extends AnyModule>(options: SystemConfig<M>): {
  system: SingleModuleSystem<M["schema"], DerivedOf<M>, EventsOf<M>>;
  statusPlugin: StatusPlugin;
} {
  const statusPlugin = createRequirementStatusPlugin();
  const plugins = [...options.plugins ?? [], statusPlugin.plugin];
  const withPlugin: SystemConfig<M> = Object.assign({}, options, { plugins });
  return { system: createSystem(withPlugin), statusPlugin };
}

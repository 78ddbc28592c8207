import type { Plugin } from "../contract/mod.ts";
import type { PersistencePlugin } from "./persistence/types.ts";

/**
 * Adds a `flush` that does nothing, for the sake of type inference. TypeScript types a list that
 * begins as `[persistencePlugin(…)]` so that only plugins with a `flush` can be pushed to it.
 *
 * A plugin factory's return type shows `flush` only when such a list asks for it, through the type
 * parameter `Asked`. Otherwise a list that begins as `[loggingPlugin()]` would refuse other
 * plugins.
 */
export function withFlush<P extends Plugin>(plugin: P): P & PersistencePlugin {
  return { ...plugin, flush: () => Promise.resolve() };
}

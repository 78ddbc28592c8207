import type { Plugin } from "../contract/mod.ts";
import type { PersistencePlugin } from "./persistence/types.ts";

/**
 * Adds a `flush` that does nothing, since a list that begins as `[persistencePlugin(…)]` takes only
 * plugins that have one. A factory's type shows it only where a list has `Asked` for it: otherwise
 * one that begins as `[loggingPlugin()]` would refuse users' own plugins.
 */
export function withFlush<P extends Plugin>(plugin: P): P & PersistencePlugin {
  return { ...plugin, flush: () => Promise.resolve() };
}

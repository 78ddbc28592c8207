import type { Switches } from "../contract/mod.ts";
import { type Runtime, throwUnknown } from "../store/mod.ts";

/** A constraint or an effect. */
interface Switchable {
  readonly enabled: boolean;
  setEnabled(enabled: boolean): void;
}

/** `store.constraints` or `store.effects`, over the parts that `partAt` finds by full id. */
export function createSwitches(
  runtime: Runtime,
  kind: string,
  partAt: (id: string) => Switchable | undefined,
): Switches {
  const find = (id: string) => partAt(runtime.fullKey(id)) ?? throwUnknown(kind, id);
  return {
    enable: (id) => find(id).setEnabled(true),
    disable: (id) => find(id).setEnabled(false),
    isEnabled: (id) => find(id).enabled,
  };
}

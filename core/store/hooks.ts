import type { Plugin } from "../contract/mod.ts";
import type { SetpointError } from "../error.ts";

/** The hooks of all plugins, merged, with a few more for the library's own. */
export interface Hooks extends Plugin {
  /** Marks `persistencePlugin`, beside which a `"never"` resolver needs `withRunKeys`. */
  storesFacts?: boolean;
  /** After the module's `init`, in the same batch, and before its constraints run. */
  onModuleRegister?(namespace: string): unknown;
  /** While the module's facts can still be read. */
  onModuleUnregister?(namespace: string): unknown;
  /** Before a constraint's `when` is called. */
  onConstraintStart?(id: string): unknown;
  /** When an effect's `run` has returned or thrown. */
  onEffectEnd?(id: string): unknown;
  /** Like `onError`, but does not count as handling the error, which still goes to the console. */
  onErrorSeen?(error: SetpointError): unknown;
}

import type { Plugin } from "../../contract/mod.ts";
import { runtimeOf } from "../../store/mod.ts";
import { warnOfUnknownKeys } from "../../unknown_keys.ts";
import { checkOption } from "../check_option.ts";
import type { PersistencePlugin } from "../persistence/types.ts";
import { withFlush } from "../with_flush.ts";
import { expose } from "./handle.ts";
import { connectRedux } from "./redux.ts";
import { Session } from "./session.ts";
import type { DevtoolsOptions } from "./types.ts";

/**
 * Opens a system to inspection: through `globalThis.__SETPOINT__`, through the Redux DevTools
 * extension if the browser has it and, with `panel`, in a panel that is loaded on demand.
 */
export function devtoolsPlugin<Asked extends "flush" = never>(
  options: DevtoolsOptions = {},
): Plugin & Pick<PersistencePlugin, Asked> {
  const { name, maxEvents = 1000, panel } = options;
  warnOfUnknownKeys("devtoolsPlugin()", options, "name maxEvents panel");
  const isCount = Number.isInteger(maxEvents) && maxEvents >= 0;
  checkOption(isCount, "devtoolsPlugin's maxEvents", "a whole number, 0 or more", maxEvents);
  return withFlush<Plugin>({
    name: "devtools",
    onInit(system) {
      const runtime = runtimeOf(system);
      const ownName = name ?? runtime.instances.get("")?.module.name ?? "default";
      const session = new Session(ownName, system, maxEvents);
      runtime.addCleanup(expose(session));
      runtime.plugins.use(session.eventHooks());
      if (panel && globalThis.document) {
        runtime.plugins.use(session.runHooks());
        // The promise is not returned from `onInit`, since the system's start would wait for it.
        import("./panel/mount.ts")
          .then(({ mountPanel }) => mountPanel(session, panel !== "closed"))
          .catch(session.report);
      }
      const reduxHooks = connectRedux(session);
      if (reduxHooks) runtime.plugins.use(reduxHooks);
    },
  });
}

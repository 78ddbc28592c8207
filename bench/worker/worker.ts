import { createSystem } from "@setpoint/core";
import { serveSystem } from "@setpoint/core/worker";
import { expose } from "comlink";
import { counter, heavy } from "./modules.ts";

/** The same system and the same calls, for Comlink to carry. */
function exposed() {
  const system = createSystem({ module: counter });
  system.start();
  return { add: system.events.add, settle: () => system.settle().then(() => system.facts.count) };
}

export type Exposed = ReturnType<typeof exposed>;

if (self.name === "comlink") expose(exposed());
else if (self.name === "heavy") serveSystem({ module: heavy });
else serveSystem({ module: counter });

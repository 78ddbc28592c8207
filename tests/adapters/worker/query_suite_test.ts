import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { querySuite } from "../../core/query/suite.ts";
import { Wire } from "./wire.ts";

querySuite("mirror", async ({ errorBoundary, ...options }) => {
  const wire = new Wire();
  const system = serveSystem(options, wire.worker);
  const [mirror] = await Promise.all([connectSystem(wire.page, errorBoundary), wire.drain()]);
  function flush(): Promise<void> {
    // A busy worker pauses between updates, in real time, but it responds to a call at once.
    mirror.retry("nothing");
    return wire.drain();
  }
  return { store: mirror, flush, close: system.destroy };
});

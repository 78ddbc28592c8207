import type { Feature } from "../contract/mod.ts";
import { guard } from "../graph/mod.ts";
import { invalidSystem, type Runtime } from "../store/mod.ts";
import { after, type Cancel } from "../timer.ts";

/** Adds the `tickMs` option, which sends `tick` at that interval to each module that handles it. */
export const withTicks: Feature<"withTicks"> = { name: "withTicks", install };

function install(runtime: Runtime): void {
  const { tickMs } = runtime.options;
  if (tickMs === undefined) return;
  if (!(tickMs > 0)) throw invalidSystem(`"tickMs" must be above 0, not ${tickMs}.`);
  let cancel: Cancel | undefined;
  const waitForTick = () => {
    cancel = after(runtime.clock, tickMs, () => {
      waitForTick();
      sendTick(runtime);
    });
  };
  runtime.extensions.push({ onActivate: waitForTick, onDeactivate: () => cancel?.() });
}

function sendTick({ instances, errors }: Runtime): void {
  for (const instance of [...instances.values()]) {
    if (!instance.handles("tick")) continue;
    const report = (error: unknown) =>
      errors.reportThrown("system", `${instance.prefix}tick`, error);
    guard(instance.events.tick, report);
  }
}

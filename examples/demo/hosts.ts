import { createSystem, type SetpointError } from "@setpoint/core";
import { devtoolsPlugin } from "@setpoint/core/plugins";
import { connectSystem } from "@setpoint/core/worker";
import {
  type Modules,
  type Order,
  type SavedState,
  saveState,
  type Shop,
  startOrder,
} from "./system.ts";

/** A place where the system runs. */
export interface Host {
  system: Shop;
  saveState(): Promise<SavedState>;
  close(): void;
}

type OnError = (error: SetpointError) => void;

export function onPage(order: Order, onError: OnError): Host {
  const devtools = devtoolsPlugin({ name: "demo", panel: "closed" });
  const system = startOrder((options) => createSystem(options), order, [devtools, { onError }]);
  return { system, saveState: () => Promise.resolve(saveState(system)), close: system.destroy };
}

export async function inWorker(order: Order, onError: OnError): Promise<Host> {
  const worker = new Worker("/worker.js", { type: "module" });
  worker.postMessage(order);
  const mirror = await connectSystem<Modules>(worker, { onError }).catch((error) => {
    worker.terminate();
    throw error;
  });
  return {
    system: mirror,
    saveState: () =>
      new Promise((resolve) => {
        const { port1, port2 } = new MessageChannel();
        port1.onmessage = ({ data }) => resolve(data);
        worker.postMessage("saveState", [port2]);
      }),
    close() {
      mirror.destroy();
      worker.terminate();
    },
  };
}

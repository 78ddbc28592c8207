import { serveSystem } from "@setpoint/core/worker";
import { type Order, saveState, startOrder } from "./system.ts";

// The first message is the order. The library ignores ours, and we ignore the library's.
addEventListener("message", ({ data: order }: MessageEvent<Order>) => {
  const system = startOrder((options) => serveSystem(options), order, []);
  addEventListener("message", ({ data, ports }) => {
    if (data === "saveState") ports[0].postMessage(saveState(system));
  });
}, { once: true });

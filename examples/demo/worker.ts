import { serveSystem } from "@setpoint/core/worker";
import { type Order, pack, startOrder } from "./system.ts";

// The first message is the order. The library ignores ours, and we ignore the library's.
addEventListener("message", ({ data: order }: MessageEvent<Order>) => {
  const system = startOrder((options) => serveSystem(options), order, []);
  addEventListener("message", ({ data, ports }) => {
    if (data === "pack") ports[0].postMessage(pack(system));
  });
}, { once: true });

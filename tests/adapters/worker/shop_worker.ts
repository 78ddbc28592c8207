/** Serves the shop in the way that the script's `mode` parameter names. */
import { createModule, t } from "@setpoint/core";
import { serveSystem } from "@setpoint/core/worker";
import { shop } from "./shop.ts";

const mode = new URL(import.meta.url).searchParams.get("mode");
const nextMessage = (wanted: (event: MessageEvent) => boolean) =>
  new Promise<MessageEvent>((resolve) =>
    addEventListener("message", (event) => wanted(event) && resolve(event))
  );

if (mode === "throws") throw new Error("bad script");
else if (mode === "invalid") serveSystem({ module: shop, initialFacts: { count: -1 } });
else if (mode === "namespaced") serveSystem({ modules: { left: shop, right: shop } });
else if (mode === "silent") nextMessage(() => false);
else if (mode === "slow") {
  // The mirror's greeting comes before the system is served, and is lost.
  nextMessage(() => true).then(() => serveSystem({ module: shop }));
  postMessage("listening");
} else if (mode === "closing") {
  const effects = { quit: { run: (facts: { done: boolean }) => void (facts.done && close()) } };
  const schema = { facts: { done: t.boolean().default(false) } };
  serveSystem({ module: createModule("closing", { schema, effects }) });
} else {
  serveSystem({ module: shop, plugins: [{ onDestroy: () => postMessage("destroyed") }] });
}

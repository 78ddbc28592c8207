// Serves the tracker and its API on loopback, at the port in PORT or else a free one.
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "../listen.ts";
import { buildSite } from "../site.ts";
import { Backend } from "./backend.ts";

/** Long enough to see that something is loading. */
const LATENCY_MS = 350;
/** How often another team changes an issue. */
const STIR_MS = 15_000;

const site = await buildSite("tracker");
const backend = new Backend();
for (let i = 0; i < 4; i++) backend.stir();
setInterval(() => backend.stir(), STIR_MS);

listen("tracker", async (request) => {
  if (!new URL(request.url).pathname.startsWith("/api/")) return site(request);
  const isRefused = request.method === "POST" &&
    request.headers.get("cookie")?.includes("tracker-refuse=true");
  await sleep(LATENCY_MS);
  return isRefused ? new Response("The server refused.", { status: 503 }) : backend.handle(request);
});

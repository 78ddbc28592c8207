// Serves the demo and its shop on loopback, at the port in PORT or else a free one.
import { extname } from "node:path";
import { Shop } from "../checkout/server.ts";
import { listen } from "../listen.ts";
import { bundle } from "./bundle.ts";

/** Long enough to see that something is loading. */
const LATENCY_MS = 450;
const TYPES: Record<string, string> = { "": "html", ".js": "javascript", ".css": "css" };

const read = (path: string) => Deno.readTextFile(new URL(path, import.meta.url));
const files = await bundle();
files.set("/", await read("index.html"));
for (const name of ["react.tsx", "Cart.vue", "Cart.svelte", "solid.ts", "lit.ts"]) {
  files.set(`/panels/${name}`, await read(`panels/${name}`));
}

const shop = new Shop();

/** A flaky shop does the work and loses the answer, which is the worst case for a payment. */
async function askShop(request: Request): Promise<Response> {
  const isFlaky = request.headers.get("cookie")?.includes("setpoint-flaky=true");
  const answer = await shop.handle(request);
  await new Promise((resolve) => setTimeout(resolve, LATENCY_MS));
  return isFlaky ? new Response() : answer;
}

listen("demo", (request) => {
  const { pathname } = new URL(request.url);
  if (request.method === "POST" && pathname.startsWith("/api/")) return askShop(request);
  if (!files.has(pathname)) return new Response("Not found", { status: 404 });
  const type = `text/${TYPES[extname(pathname)] ?? "plain"}; charset=utf-8`;
  return new Response(files.get(pathname), { headers: { "content-type": type } });
});

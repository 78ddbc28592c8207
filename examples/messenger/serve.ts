// Serves the chat and its API on loopback, at the port in PORT or else a free one.
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "../listen.ts";
import { buildSite } from "../site.ts";
import { Backend } from "./backend.ts";

/** Long enough to see that something is on its way. */
const LATENCY_MS = 400;
const TOKEN_MS = 20_000;
const BUILD_MS = 15_000;

const site = await buildSite("messenger");
const backend = new Backend();
let builds = 0;
const postBuild = () => backend.post("general", `Build ${++builds} has passed.`);

while (builds < 24) postBuild();
backend.post("general", "The new sign-in page is ready for a look.", { user: "design" });
const question = backend.post("general", "Do drafts survive a reload?", { user: "support" });
backend.post("general", "Yes, and so do unsent messages.", { user: "design", parent: question.id });
backend.update(question.id, { reactions: ["design"] });
backend.post("general", "Two customers asked for dark mode today.", { user: "support" });
backend.post("general", "It follows the system's setting now.", { user: "design" });
backend.post("random", "There is cake in the kitchen.", { user: "support" });
setInterval(postBuild, BUILD_MS);
setInterval(() => backend.tokens.clear(), TOKEN_MS);

listen("messenger", async (request) => {
  const { pathname } = new URL(request.url);
  if (pathname === "/ws") return backend.handle(request);
  if (!pathname.startsWith("/api/")) return site(request);
  await sleep(LATENCY_MS);
  return backend.handle(request);
});

// Serves the support chat on loopback. README.md lists the environment variables.
import { basename, extname } from "node:path";
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import * as esbuild from "esbuild";
import { chatResponse } from "@setpoint/core/agent";
import { durableSystems } from "@setpoint/core/kv";
import { listen } from "../listen.ts";
import { BUDGET, support } from "./agent.ts";
import { scriptedModel } from "./scripted_model.ts";
import { shopIn } from "./shop.ts";

const TYPES: Record<string, string> = { "": "html", ".js": "javascript", ".css": "css" };
const { MODEL_URL, MODEL_NAME, MODEL_KEY, KV_PATH = "support.sqlite" } = Deno.env
  .toObject();

if (!MODEL_URL !== !MODEL_NAME) {
  console.error("Set both MODEL_URL and MODEL_NAME for a real model, or neither for the script.");
  Deno.exit(1);
}
const model = MODEL_URL
  ? createOpenAICompatible({
    name: "model",
    baseURL: MODEL_URL,
    apiKey: MODEL_KEY,
    includeUsage: true,
  })(MODEL_NAME)
  : scriptedModel(45);

const { outputFiles } = await esbuild.build({
  absWorkingDir: import.meta.dirname,
  entryPoints: ["page.tsx", "styles.css"],
  outdir: "bundles",
  write: false,
  bundle: true,
  format: "esm",
  minify: true,
}).finally(esbuild.stop);
const files = new Map(outputFiles.map(({ path, text }) => [`/${basename(path)}`, text]));
files.set("/", await Deno.readTextFile(new URL("index.html", import.meta.url)));

const kv = await Deno.openKv(KV_PATH);
const chats = durableSystems(kv, {
  module: support,
  prefix: ["support"],
  services: { model, ...shopIn(kv, 600) },
  leaseMs: 3000,
  tags: (_, { status }) => [status],
});

async function infoOf(id: string): Promise<object> {
  const usage = (await chats.read(id))?.facts.usage;
  const tokens = usage ? usage.inputTokens + usage.outputTokens : 0;
  return { model: MODEL_NAME || "Scripted model, not an AI", tokens, budget: BUDGET };
}

listen("chat", async (request) => {
  const { pathname } = new URL(request.url);
  // There is no login here. A real app checks in `id` that the chat is the visitor's own.
  if (pathname.startsWith("/api/chat")) return chatResponse(chats, request, { id: (id) => id });
  if (pathname.startsWith("/api/info/")) return Response.json(await infoOf(basename(pathname)));
  if (pathname === "/api/waiting") {
    return Response.json((await chats.list({ tag: "awaiting-approval" })).ids);
  }
  if (!files.has(pathname)) return new Response("Not found", { status: 404 });
  const type = `text/${TYPES[extname(pathname)]}; charset=utf-8`;
  return new Response(files.get(pathname), { headers: { "content-type": type } });
}, 8300);

// Takes up the turns that an earlier process left unfinished.
await chats.serve();

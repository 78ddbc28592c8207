// Serves the support chat on loopback. README.md lists the environment variables.
import { basename, extname } from "node:path";
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import * as esbuild from "esbuild";
import { listen } from "../listen.ts";
import { createApp } from "./app.ts";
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
  entryPoints: ["page.ts", "styles.css"],
  outdir: "bundles",
  write: false,
  bundle: true,
  format: "esm",
}).finally(esbuild.stop);
const files = new Map(outputFiles.map(({ path, text }) => [`/${basename(path)}`, text]));
files.set("/", await Deno.readTextFile(new URL("index.html", import.meta.url)));

const kv = await Deno.openKv(KV_PATH);
const app = createApp(kv, { model, ...shopIn(kv, 600) }, MODEL_NAME || null);

listen("chat", (request) => {
  const { pathname } = new URL(request.url);
  if (!files.has(pathname)) return app.handle(request);
  const type = `text/${TYPES[extname(pathname)]}; charset=utf-8`;
  return new Response(files.get(pathname), { headers: { "content-type": type } });
}, 8300);

// Takes up the turns that an earlier process left unfinished.
await app.chats.serve();

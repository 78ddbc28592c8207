// Serves the tutorial's app and its API on loopback, at the port in PORT or else a free one.
import { setTimeout as sleep } from "node:timers/promises";
import * as esbuild from "esbuild";
import { fromRoot } from "../../scripts/project.ts";
import { resolveSource } from "../../scripts/resolve_source.ts";
import { listen } from "../listen.ts";

/** Long enough to see that something is loading. */
const LATENCY_MS = 400;

const PAGE = `<!DOCTYPE html>
<html lang="en">
<title>Notes</title>
<meta name="viewport" content="width=device-width">
<link rel="icon" href="data:,">
<body style="font: 1rem system-ui; margin: 2rem">
<div id="root"></div>
<script type="module" src="/app.js"></script>`;

const titles = ["Groceries"];

/** The app is bundled for each request, so a reload shows the reader's edits. */
async function bundleApp(): Promise<string> {
  const { outputFiles } = await esbuild.build({
    entryPoints: [fromRoot("examples/notes/app.tsx")],
    write: false,
    bundle: true,
    format: "esm",
    target: "es2022",
    jsx: "automatic",
    define: { "process.env.NODE_ENV": '"development"' },
    plugins: [resolveSource],
  });
  return outputFiles[0].text;
}

async function handleApi(route: string, body: string): Promise<Response> {
  await sleep(LATENCY_MS);
  switch (route) {
    case "GET /notes":
      return Response.json(titles);
    case "POST /notes":
      if (!body.trim()) return new Response("A note needs a title.", { status: 400 });
      titles.push(body);
      return new Response(null, { status: 201 });
    case "PUT /draft":
      console.log(`Saved the draft ${JSON.stringify(body)}`);
      return new Response(null, { status: 204 });
    default:
      return new Response("Not found", { status: 404 });
  }
}

function textResponse(text: string, type: string): Response {
  return new Response(text, { headers: { "content-type": `text/${type}; charset=utf-8` } });
}

listen("notes app", async (request) => {
  const route = `${request.method} ${new URL(request.url).pathname}`;
  if (route === "GET /") return textResponse(PAGE, "html");
  if (route === "GET /app.js") return textResponse(await bundleApp(), "javascript");
  return handleApi(route, await request.text());
});

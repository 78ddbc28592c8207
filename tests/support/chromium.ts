/**
 * A real browser for tests:
 *
 * ```ts ignore
 * await using site = await servePage({ entry: new URL("./counter_page.ts", import.meta.url) });
 * await using browser = await launchChromium();
 * const page = await browser.newPage();
 * await page.goto(site.url);
 * ```
 *
 * @module
 */

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import * as esbuild from "esbuild";
import { type Browser, chromium } from "playwright-core";
import { fromRoot } from "../../scripts/project.ts";
import { resolveSource } from "../../scripts/resolve_source.ts";

const EXECUTABLES = ["chromium", "chromium-browser", "google-chrome", "chrome"];

function findChromium(): string {
  const folders = Deno.env.get("PATH")?.split(delimiter) ?? [];
  const found = Deno.env.get("CHROMIUM_PATH") ||
    EXECUTABLES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (found) return found;
  throw new Error("Chromium is not on PATH. Install it, or set CHROMIUM_PATH to its executable.");
}

/** Playwright turns these off. Chromium reads only one list, so ours has to repeat them. */
const FEATURES_OFF_IN_PLAYWRIGHT = [
  "AimEnabled",
  "AvoidCorsURLLoaderRestartOnRedirect",
  "AvoidUnnecessaryBeforeUnloadCheckSync",
  "DestroyProfileOnBrowserClose",
  "HttpsFirstBalancedModeAutoEnable",
  "HttpsUpgrades",
  "LensOverlay",
  "MediaRouter",
  "NetworkTimeServiceQuerying",
  "OptimizationHints",
  "PaintHolding",
  "PreconnectToSearch",
  "ThirdPartyStoragePartitioning",
];

/** Each of these starts a renderer for every window. Together they cost more than a test's page. */
const UNUSED_RENDERERS = [
  "SpareRendererForSitePerProcess",
  "WebUIOmniboxAimPopup",
  "WebUIOmniboxFullPopup",
  "WebUIOmniboxPopup",
];

/** Starts a headless Chromium that makes no requests of its own. Close it, or use `await using`. */
export function launchChromium({ hasBfcache = false } = {}): Promise<Browser> {
  return chromium.launch({
    ignoreDefaultArgs: hasBfcache ? ["--disable-back-forward-cache"] : [],
    executablePath: findChromium(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      `--disable-features=${[...FEATURES_OFF_IN_PLAYWRIGHT, ...UNUSED_RENDERERS]}`,
    ],
  });
}

/** What to serve. */
export interface PageOptions {
  /** The page's script: a file URL, or a path that is absolute or relative to the repository. */
  entry: string | URL;
  /** The document, or just its body. The script is appended to it. Default: `<div id="app">`. */
  html?: string;
  /** More scripts to bundle, by name: `{ worker: url }` is served as `/worker.js`. */
  scripts?: Record<string, string | URL>;
  /** esbuild plugins, such as a compiler for components. */
  plugins?: esbuild.Plugin[];
  /** Other esbuild options, such as `define`, `conditions` or `jsx`. */
  build?: esbuild.BuildOptions;
  /** Sees each request first, and answers those that it wants to. */
  handler?: (request: Request) => Response | undefined | Promise<Response | undefined>;
}

/** A page being served. */
export interface Site extends AsyncDisposable {
  /** Its address, ending in a slash. */
  url: string;
  /** Stops the server, dropping requests that are still open. */
  close(): Promise<void>;
}

/** The bundles by URL path. They go to no disk, and `@setpoint/core` means the source. */
async function bundle(options: PageOptions): Promise<Map<string, string>> {
  const outdir = fromRoot("bundles");
  const scripts = Object.entries({ main: options.entry, ...options.scripts });
  try {
    const { outputFiles } = await esbuild.build({
      absWorkingDir: fromRoot(),
      entryPoints: scripts.map(([out, file]) => ({
        in: String(file).startsWith("file:") ? fileURLToPath(file) : String(file),
        out,
      })),
      bundle: true,
      format: "esm",
      target: "es2022",
      plugins: [...options.plugins ?? [], resolveSource],
      ...options.build,
      outdir,
      write: false,
    });
    return new Map(
      outputFiles.map(({ path, text }) => [`/${path.slice(outdir.length + 1)}`, text]),
    );
  } finally {
    await esbuild.stop();
  }
}

/** Bundles a script and serves it in a page, on a free loopback port. */
export async function servePage(options: PageOptions): Promise<Site> {
  const bundles = await bundle(options);
  const { html = '<div id="app"></div>' } = options;
  const page = `${/^\s*<!doctype/i.test(html) ? "" : "<!doctype html>"}${html}` +
    '<script type="module" src="/main.js"></script>';
  const reply = (body: string, type: string) =>
    new Response(body, { headers: { "content-type": `${type}; charset=utf-8` } });

  const stop = new AbortController();
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, signal: stop.signal, onListen() {} },
    async (request) => {
      const answer = await options.handler?.(request);
      if (answer) return answer;
      const { pathname } = new URL(request.url);
      if (pathname === "/") return reply(page, "text/html");
      const file = bundles.get(pathname);
      if (file) return reply(file, pathname.endsWith(".css") ? "text/css" : "text/javascript");
      // A missing icon would show as a console error in tests that expect none.
      return new Response(null, { status: pathname === "/favicon.ico" ? 204 : 404 });
    },
  );
  const close = () => (stop.abort(), server.finished);
  return { url: `http://127.0.0.1:${server.addr.port}/`, close, [Symbol.asyncDispose]: close };
}

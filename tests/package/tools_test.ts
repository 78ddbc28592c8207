// The installed package under the tools that people build and test with.

import { assert, assertEquals } from "@std/assert";
import { join } from "node:path";
import { readManual } from "../../scripts/docs/pages.ts";
import { entryPoints } from "../../scripts/project.ts";
import { releaseOptions } from "../../scripts/release.ts";
import { deno, run, tempDir } from "../../scripts/shell.ts";
import { launchChromium } from "../support/chromium.ts";
import { bin, install, lend, tarballIn } from "./install.ts";
import { serve } from "./serve.ts";

const temp = tempDir();
addEventListener("unload", () => temp[Symbol.dispose]());

const cwd = await install(
  join(temp.path, "app"),
  await tarballIn(temp.path),
  // The oldest that infers everything. It still has `node10`.
  "typescript@5.7.3",
  "typescript-5.2@npm:typescript@5.2.2",
  "typescript-5.9@npm:typescript@5.9.3",
  // What React Native has for an AbortController.
  "abort-controller@3.0.0",
);
lend(cwd, ["react", "react-dom", "@types/react", "vue", "solid-js", "jest-environment-jsdom"]);

/** Svelte itself is ES modules alone, and its users' Jest is set up to convert them. */
const loadable = entryPoints.map(({ specifier }) => specifier).filter((n) => !n.endsWith("svelte"));

for (const environment of ["node", "jsdom"]) {
  Deno.test(`Jest runs it with no configuration, in its ${environment} environment`, async () => {
    const flags = ["--json", "--no-watchman", `--cacheDirectory=${temp.path}/jest`];
    const env = { ENTRY_POINTS: loadable.join() };
    const report = JSON.parse(
      await run(bin("jest"), [...flags, `--env=${environment}`], { cwd, env }),
    );
    assertEquals([report.numPassedTests, report.success], [environment === "node" ? 3 : 4, true]);
  });
}

for (const [module, moduleResolution] of [["node16", "node16"], ["commonjs", "node10"]]) {
  Deno.test(`TypeScript compiles CommonJS against it, under ${moduleResolution}`, async () => {
    Deno.copyFileSync(join(cwd, "inference.ts"), join(cwd, "inference.cts"));
    const imports = loadable.map((name, i) => `export * as entry${i} from "${name}";`);
    Deno.writeTextFileSync(join(cwd, "entries.cts"), imports.join("\n"));
    const compilerOptions = {
      ...{ module, moduleResolution, target: "es2022", types: [] },
      ...{ strict: true, skipLibCheck: true, declaration: true, outDir: moduleResolution },
    };
    const config = JSON.stringify({ compilerOptions, files: ["inference.cts", "entries.cts"] });
    Deno.writeTextFileSync(join(cwd, "tsconfig.json"), config);
    await run("node", ["node_modules/typescript/bin/tsc"], { cwd });
    const program = join(moduleResolution, "entries.cjs");
    await run("node", ["--no-experimental-require-module", program], { cwd });
  });
}

Deno.test("TypeScript 5.2, the oldest that the manual admits, accepts the declarations", async () => {
  // Vue's own need 5.4.
  const names = loadable.filter((name) => !name.endsWith("vue"));
  const imports = names.map((name, i) => `export * as entry${i} from "${name}";`);
  // Solid's own declarations name an event that is newer than the DOM types of 5.2.
  const newerEvent =
    "declare global { interface ContentVisibilityAutoStateChangeEvent extends Event {} }";
  Deno.writeTextFileSync(join(cwd, "oldest.ts"), [...imports, newerEvent].join("\n"));
  await run("node", [
    "node_modules/typescript-5.2/bin/tsc",
    ...["--noEmit", "--strict", "--target", "es2022", "--module", "nodenext", "--types", "react"],
    "oldest.ts",
  ], { cwd });
});

Deno.test("TypeScript 5.9 accepts the source with the options of dnt", async () => {
  const { lib, target } = releaseOptions("npm").compilerOptions;
  await run("node", [
    join(cwd, "node_modules/typescript-5.9/bin/tsc"),
    ...["--noEmit", "--declaration", "--strict", "--skipLibCheck", "--allowImportingTsExtensions"],
    ...["--module", "esnext", "--moduleResolution", "bundler", "--types", "react"],
    ...["--target", target, "--lib", lib.join()],
    ...entryPoints.map(({ source }) => source),
  ]);
});

Deno.test("Node, Bun and Deno load one copy when import and require are mixed", async () => {
  const outputs = [
    await run("node", ["mixed.js"], { cwd }),
    await run(bin("bun"), ["--no-install", "mixed.js"], { cwd }),
    await deno(["run", "--allow-read", "mixed.js"], { cwd }),
  ];
  assertEquals(outputs, ["one copy\n", "one copy\n", "one copy\n"]);
});

Deno.test("so do esbuild and Vite", async () => {
  await run(bin("esbuild"), ["mixed.js", "--bundle", "--outfile=bundles/esbuild.js"], { cwd });
  const build = { outDir: "bundles/vite", lib: { entry: "mixed.js", formats: ["es"] } };
  Deno.writeTextFileSync(
    join(cwd, "mixed.config.js"),
    `export default ${JSON.stringify({ build })}`,
  );
  await run(bin("vite"), ["build", "--config=mixed.config.js"], { cwd });
  for (const bundle of ["bundles/esbuild.js", "bundles/vite/mixed.js"]) {
    assertEquals(await run("node", [bundle], { cwd }), "one copy\n");
  }
});

Deno.test("it runs without what React Native lacks", async () => {
  assertEquals(await run("node", ["react_native.cjs"], { cwd }), "ok\n");
});

Deno.test("under Vite's hot reload, the manual's lines end the old system", async () => {
  const root = join(cwd, "vite");
  const lines = Deno.readTextFileSync(join(root, "system.js")).match(/^.*import\.meta\.hot.*$/gm)!;
  for (const line of lines) {
    assert(readManual().includes(line), `The manual lacks: ${line}`);
  }

  await using site = await serve(bin("vite"), ["--host=127.0.0.1", "--port=0"], { cwd: root });
  await using browser = await launchChromium();
  const page = await browser.newPage();
  // Vite drops an update that comes before the page's socket is open.
  const connected = page.waitForEvent("console", (line) => line.text().includes("connected."));
  await Promise.all([page.goto(site.url), connected]);
  await page.waitForFunction("document.title === 'save 0'");
  // Vite may send one save twice, so the view may run more often than it is saved.
  const running = () => page.evaluate("[...new Set(systems)].map((it) => it.isRunning)");

  /** Vite ignores a save that comes within 50 ms of the last, so this saves until the page shows it. */
  async function saveUntil(name: string, edit: (text: string) => string, shown: string) {
    const path = join(root, name);
    const bytes = new TextEncoder().encode(edit(Deno.readTextFileSync(path)));
    for (const deadline = Date.now() + 60_000; !await page.evaluate(shown);) {
      assert(Date.now() < deadline, `Never true: ${shown}`);
      // Overwrite the file in place, or Vite could serve it while it is truncated.
      using file = Deno.openSync(path, { write: true });
      file.writeSync(bytes);
      await page.waitForFunction(shown, undefined, { timeout: 2000 }).catch(() => {});
    }
  }

  // Saving a component must leave the system alone.
  await saveUntil("view.js", (text) => `${text}// Saved.`, "systems.length > 1");
  assertEquals(await running(), [true]);

  for (const label of ["save 1", "save 2"]) {
    const edit = (text: string) => text.replace(/save \d/, label);
    await saveUntil("module.js", edit, `document.title === '${label}'`);
  }
  const states = await running() as boolean[];
  assert(states.length >= 3);
  assertEquals(states.slice(0, -1).filter(Boolean), []);
  await page.waitForFunction("systems.at(-1).isRunning");
});

import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { entryPoints, fromRoot, packageJson } from "../../scripts/project.ts";
import { deno, filesIn, run, tempDir } from "../../scripts/shell.ts";
import { launchChromium, servePage } from "../support/chromium.ts";
import {
  bin,
  install,
  installedFiles,
  installedPackages,
  isReleaseBuild,
  lend,
  tarballIn,
} from "./install.ts";
import { uploadToJsr } from "./jsr.ts";
import { assertRunsJob, ProfileApi } from "./profile_api.ts";

const temp = tempDir();
addEventListener("unload", () => temp[Symbol.dispose]());

const tarball = await tarballIn(temp.path);
const cwd = await install(join(temp.path, "app"), tarball);

const FRAMEWORK = /\/(react|vue|svelte|solid|lit)$/;
const specifiers = entryPoints.map(({ specifier }) => specifier);

Deno.test("the package holds only the library, the README and the licence", () => {
  const library = /^(dist|dist\/cjs|esm|script)\/(mod|(core|adapters)\/.+)\.(js|d\.ts)$/;
  const manifests = isReleaseBuild(cwd)
    ? ["esm/package.json", "package.json", "script/package.json"]
    : ["dist/cjs/package.json", "package.json"];
  const others = installedFiles(cwd).filter((file) => !library.test(file));
  assertEquals(others, ["LICENSE", "README.md", ...manifests]);
});

Deno.test("so does the JSR package, which asks for all of each framework's major version", async () => {
  const folder = await uploadToJsr(fromRoot(), join(temp.path, "jsr"));
  const files = filesIn(folder, /./);
  const others = files.filter((file) => !/^(core|adapters)\/.+\.ts$/.test(file));
  assertEquals(others, ["LICENSE", "README.md", "deno.json", "mod.ts"]);
  const named = files.filter((file) => file.endsWith(".ts")).flatMap((file) =>
    Deno.readTextFileSync(join(folder, file)).match(/(?<="npm:\/?)@?[^@"]+@[^/"]+/g) ?? []
  );
  // It takes no `>=` and no `||`. The ranges come from `devDependencies`.
  assertEquals([...new Set(named)].sort(), [
    `@standard-schema/spec@${packageJson.dependencies["@standard-schema/spec"]}`,
    "@types/react@^19.0.0",
    "alien-signals@3.2.1",
    "react@^19.0.0",
    "solid-js@^1.8.0",
    "svelte@^5.0.0",
    "vue@^3.3.0",
  ]);
});

Deno.test("no framework is installed along with it", () => {
  assertEquals(installedPackages(cwd), [
    "@setpoint/core",
    "@standard-schema/spec",
    "alien-signals",
  ]);
});

Deno.test("the main job runs on Node", () =>
  assertRunsJob((origin) => run("node", ["cli.js", origin], { cwd })));

Deno.test("the main job runs on Bun", () =>
  assertRunsJob((origin) => run(bin("bun"), ["--no-install", "cli.js", origin], { cwd })));

Deno.test("the main job runs on Deno, allowed only the network", () =>
  assertRunsJob((origin) => deno(["run", "--allow-net=127.0.0.1", "cli.js", origin], { cwd })));

Deno.test("the main job runs on workerd, without Node compatibility", () =>
  assertRunsJob(async (origin) => {
    const flags = ["--bundle", "--format=esm", "--platform=neutral", "--outfile=workerd.out.js"];
    await run(bin("esbuild"), ["workerd.js", ...flags], { cwd });
    Deno.writeTextFileSync(
      join(cwd, "config.capnp"),
      `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [
        (name = "api", external = (address = "${new URL(origin).host}", http = ())),
        (name = "job", worker = (
          modules = [(name = "main", esModule = embed "workerd.out.js")],
          bindings = [(name = "ORIGIN", text = "${origin}")],
          globalOutbound = "api",
          compatibilityDate = "2025-01-01",
        )),
      ]);`,
    );
    return await run(bin("workerd"), ["test", "config.capnp"], { cwd });
  }));

Deno.test("the main job runs in Chromium, minified", async () => {
  const api = new ProfileApi();
  await using site = await servePage({
    entry: join(cwd, "page.js"),
    handler: api.handler,
    // With no plugins, the package's name means the installed package and not the source.
    build: { plugins: [], minify: true },
  });
  await using browser = await launchChromium();
  const page = await browser.newPage();
  await page.goto(site.url, { waitUntil: "commit" });
  api.assertJobDone(await page.locator("#app:not(:empty)").innerText());
});

Deno.test("require() works on Node, and no entry point but its own needs a framework", async () => {
  assertEquals(await run("node", ["required.cjs"], { cwd }), "42\n");
  const program = specifiers.filter((name) => !FRAMEWORK.test(name))
    .map((name) => `require("${name}");`);
  for (const flag of ["--experimental-require-module", "--no-experimental-require-module"]) {
    await run("node", [flag, "--input-type=commonjs", "-e", program.join("")], { cwd });
  }
});

Deno.test("publint has nothing to say", async () => {
  await run(bin("publint"), ["run", tarball, "--strict"]);
});

Deno.test("attw finds the right types for every entry point", async () => {
  await run(bin("attw"), [tarball]);
});

/** Compiles strictly, the package's declarations included, with no ambient Node or Deno types. */
function tsc(project: string, file: string, module: string, resolution: string): Promise<string> {
  const compilerOptions = {
    strict: true,
    skipLibCheck: false,
    declaration: true,
    outDir: "out",
    target: "es2022",
    module,
    moduleResolution: resolution,
    types: [],
  };
  const config = join(project, "tsconfig.json");
  Deno.writeTextFileSync(config, JSON.stringify({ compilerOptions, files: [file] }));
  return run(bin("tsc"), ["--project", config], { cwd: project });
}

Deno.test("a strict tsc consumer gets full inference, and can emit declarations", async () => {
  await tsc(cwd, "inference.ts", "nodenext", "nodenext");
  await tsc(cwd, "inference.ts", "esnext", "bundler");
});

Deno.test("beside the frameworks, each entry point compiles and exports what its source does", async () => {
  const project = await install(join(temp.path, "frameworks"), tarball);
  lend(project, [...Object.keys(packageJson.peerDependencies), "@types/react"]);
  const imports = specifiers.map((name, i) => `import * as entry${i} from "${name}";`);
  const entries = specifiers.map((_, i) => `Object.keys(entry${i})`);
  Deno.writeTextFileSync(
    join(project, "entries.ts"),
    `${imports.join("\n")}\nconsole.log(JSON.stringify([${entries}]));`,
  );
  await tsc(project, "entries.ts", "nodenext", "nodenext");
  assertEquals(
    JSON.parse(await run("node", ["out/entries.js"], { cwd: project })),
    await Promise.all(specifiers.map(async (name) => Object.keys(await import(name)))),
  );
});

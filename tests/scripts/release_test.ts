import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { denoJson, packageJson } from "../../scripts/project.ts";
import { pinLinks, workflowOrigin } from "../../scripts/readme.ts";
import { copyDeclarations, releaseOptions } from "../../scripts/release.ts";
import { filesIn, tempDir } from "../../scripts/shell.ts";

Deno.test("dnt is given every entry point, the main one first", () => {
  const { entryPoints } = releaseOptions("npm");
  assertEquals(entryPoints[0], { name: ".", path: "./mod.ts" });
  assertEquals(entryPoints.map(({ name }) => name), Object.keys(packageJson.exports));
  assertEquals(entryPoints.map(({ path }) => path), Object.values(denoJson.exports));
});

Deno.test("dnt builds both formats and checks one, with no shims or tests", () => {
  const { scriptModule, typeCheck, shims, test, package: manifest } = releaseOptions("npm");
  assertEquals([scriptModule, typeCheck, shims, test], ["cjs", "single", {}, false]);
  assertEquals(
    [manifest.name, manifest.version, manifest.license, manifest.sideEffects],
    ["@setpoint/core", denoJson.version, "MIT", false],
  );
});

Deno.test("each polyfill is turned off but importMeta, which dnt needs for CommonJS", () => {
  const { polyfills } = releaseOptions("npm");
  assertEquals(Object.values(polyfills), Array(6).fill(false));
  assertEquals("importMeta" in polyfills, false);
});

Deno.test("a release names its repository, and its README links to its own commit", () => {
  const origin = workflowOrigin({
    GITHUB_SERVER_URL: "https://github.com",
    GITHUB_REPOSITORY: "owner/repo",
    GITHUB_SHA: "abc",
  })!;
  const { repository } = releaseOptions("npm", origin).package;
  assertEquals(repository?.url, "git+https://github.com/owner/repo.git");
  const untouched = "[c](#limits) [d](https://example.com/) `list[0](item)`";
  assertEquals(
    pinLinks(`[a](README.md#top) ![b](docs/images/tracker.png) ${untouched}`, origin),
    "[a](https://github.com/owner/repo/blob/abc/README.md#top) " +
      `![b](https://github.com/owner/repo/raw/abc/docs/images/tracker.png) ${untouched}`,
  );
});

Deno.test("both formats get the declarations of the other build, and none from dnt", () => {
  using dist = tempDir();
  using out = tempDir();
  Deno.mkdirSync(join(dist.path, "core"));
  for (const file of ["core/a.d.ts", "core/a.js"]) {
    Deno.writeTextFileSync(join(dist.path, file), "");
  }
  copyDeclarations(dist.path, out.path);
  assertEquals(filesIn(out.path, /./), ["esm/core/a.d.ts", "script/core/a.d.ts"]);
  assertEquals(releaseOptions("npm").declaration, false);
});

Deno.test("the release loads as one copy, and makes the frameworks optional peers", () => {
  using out = tempDir();
  const options = releaseOptions(out.path);
  const path = join(out.path, "package.json");
  const exports = { ".": { import: "./esm/mod.js", require: "./script/mod.js" } };
  const dependencies = { "alien-signals": "^3.2.1", react: "^19.3.1", vue: "^3.5.47" };
  Deno.writeTextFileSync(path, JSON.stringify({ ...options.package, exports, dependencies }));
  for (const [folder, type] of [["esm", "module"], ["script", "commonjs"]]) {
    Deno.mkdirSync(join(out.path, folder));
    Deno.writeTextFileSync(join(out.path, folder, "package.json"), JSON.stringify({ type }));
  }

  options.postBuild();

  const manifest = JSON.parse(Deno.readTextFileSync(path));
  assertEquals(Object.keys(manifest.exports), Object.keys(denoJson.exports));
  assertEquals(Object.entries(manifest.exports["."]), [
    ["module-sync", "./esm/mod.js"],
    ["module", "./esm/mod.js"],
    ["bun", "./esm/mod.js"],
    ["import", { types: "./esm/mod.d.ts", default: "./esm/mod.js" }],
    ["require", { types: "./script/mod.d.ts", default: "./script/mod.js" }],
  ]);
  assertEquals(manifest.typesVersions["*"].react, ["./script/adapters/react/mod.d.ts"]);
  assertEquals(JSON.parse(Deno.readTextFileSync(join(out.path, "esm/package.json"))), {
    type: "module",
    sideEffects: false,
  });
  assertEquals(manifest.dependencies, packageJson.dependencies);
  assertEquals(manifest.devDependencies, undefined);
  assertEquals(manifest.peerDependencies.react, ">=18");
  for (const peer of Object.keys(manifest.peerDependencies)) {
    assertEquals(manifest.peerDependenciesMeta[peer], { optional: true }, peer);
    assertEquals(manifest.dependencies[peer], undefined, peer);
  }
  const files = [...Deno.readDirSync(out.path)].map(({ name }) => name).sort();
  assertEquals(files, ["LICENSE", "README.md", "esm", "package.json", "script"]);
});

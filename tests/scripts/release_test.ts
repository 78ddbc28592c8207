import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { denoJson, packageJson } from "../../scripts/project.ts";
import { releaseOptions } from "../../scripts/release.ts";
import { tempDir } from "../../scripts/shell.ts";

Deno.test("dnt is given every entry point, the main one first", () => {
  const { entryPoints } = releaseOptions("npm");
  assertEquals(entryPoints[0], { name: ".", path: "./mod.ts" });
  assertEquals(entryPoints.map(({ name }) => name), Object.keys(packageJson.exports));
  assertEquals(entryPoints.map(({ path }) => path), Object.values(denoJson.exports));
});

Deno.test("dnt builds and checks both formats, with no shims and no tests", () => {
  const { scriptModule, typeCheck, shims, test, package: manifest } = releaseOptions("npm");
  assertEquals([scriptModule, typeCheck, shims, test], ["cjs", "both", {}, false]);
  assertEquals(
    [manifest.name, manifest.version, manifest.license, manifest.sideEffects],
    ["@setpoint/core", denoJson.version, "MIT", false],
  );
});

Deno.test("the release keeps dnt's entry points, and makes the frameworks optional peers", () => {
  using out = tempDir();
  const options = releaseOptions(out.path);
  const path = join(out.path, "package.json");
  const exports = { ".": { import: "./esm/mod.js", require: "./script/mod.js" } };
  const dependencies = { "alien-signals": "^3.2.1", react: "^19.3.1", vue: "^3.5.47" };
  Deno.writeTextFileSync(path, JSON.stringify({ ...options.package, exports, dependencies }));

  options.postBuild();

  const manifest = JSON.parse(Deno.readTextFileSync(path));
  assertEquals(manifest.exports, exports);
  assertEquals(manifest.dependencies, packageJson.dependencies);
  assertEquals(manifest.devDependencies, undefined);
  assertEquals(manifest.peerDependencies.react, ">=18");
  for (const peer of Object.keys(manifest.peerDependencies)) {
    assertEquals(manifest.peerDependenciesMeta[peer], { optional: true }, peer);
    assertEquals(manifest.dependencies[peer], undefined, peer);
  }
  const files = [...Deno.readDirSync(out.path)].map(({ name }) => name).sort();
  assertEquals(files, ["LICENSE", "README.md", "package.json"]);
});

import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { packageJson } from "../../scripts/project.ts";
import { run, tempDir } from "../../scripts/shell.ts";
import {
  commitAll,
  copyWorkingTree,
  install,
  installedFiles,
  installedPackages,
  isReleaseBuild,
  tarballIn,
} from "./install.ts";
import { assertRunsJob } from "./profile_api.ts";

const temp = tempDir();
addEventListener("unload", () => temp[Symbol.dispose]());

const packed = await install(join(temp.path, "app"), await tarballIn(temp.path));

/**
 * The manifest with only the development packages that the build uses. npm would install them all
 * in its clone, which takes minutes and repeats the install that this checkout has been through.
 */
function manifestForBuild(): string {
  const peers = Object.keys(packageJson.peerDependencies);
  const needed = ["deno", "esbuild", "@types/node", "@types/react", ...peers];
  const devDependencies = Object.fromEntries(
    Object.entries(packageJson.devDependencies).filter(([name]) => needed.includes(name)),
  );
  return JSON.stringify({ ...packageJson, devDependencies });
}

// An install from git runs `prepare`, which is not the build that dnt makes.
Deno.test(
  "installing from git builds the same package",
  { ignore: isReleaseBuild(packed) },
  async () => {
    const repository = join(temp.path, "repository");
    await copyWorkingTree(repository);
    Deno.writeTextFileSync(join(repository, "package.json"), manifestForBuild());
    await commitAll(repository);
    const project = await install(join(temp.path, "git"), `git+${pathToFileURL(repository)}`);
    assertEquals(installedFiles(project), installedFiles(packed));
    assertEquals(installedPackages(project), installedPackages(packed));
    await assertRunsJob((origin) => run("node", ["cli.js", origin], { cwd: project }));
  },
);

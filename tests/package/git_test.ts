import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { run, tempDir } from "../../scripts/shell.ts";
import {
  commitWorkingTree,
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

// An install from git runs `prepare`, which is not the build that dnt makes.
Deno.test(
  "installing from git builds the same package",
  { ignore: isReleaseBuild(packed) },
  async () => {
    const repository = join(temp.path, "repository");
    await commitWorkingTree(repository);
    const project = await install(join(temp.path, "git"), `git+${pathToFileURL(repository)}`);
    assertEquals(installedFiles(project), installedFiles(packed));
    assertEquals(installedPackages(project), installedPackages(packed));
    await assertRunsJob((origin) => run("node", ["cli.js", origin], { cwd: project }));
  },
);

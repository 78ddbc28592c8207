/** The release build, ES modules and CommonJS. It needs JSR, so all its logic is in release.ts. */

import { build, emptyDir } from "@deno/dnt";
import { buildDist } from "./build_dist.ts";
import { fromRoot } from "./project.ts";
import { workflowOrigin } from "./readme.ts";
import { copyDeclarations, releaseOptions } from "./release.ts";
import { tempDir } from "./shell.ts";

Deno.chdir(fromRoot());
await emptyDir("npm");
await build(releaseOptions("npm", workflowOrigin()));

using dist = tempDir();
await buildDist(dist.path);
copyDeclarations(dist.path, "npm");

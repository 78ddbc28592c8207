/** The release build, ES modules and CommonJS. It needs JSR, so all its logic is in release.ts. */

import { build, emptyDir } from "@deno/dnt";
import { fromRoot } from "./project.ts";
import { workflowOrigin } from "./readme.ts";
import { releaseOptions } from "./release.ts";

Deno.chdir(fromRoot());
await emptyDir("npm");
await build(releaseOptions("npm", workflowOrigin()));

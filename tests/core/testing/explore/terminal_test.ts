import { assert, assertMatch } from "@std/assert";
import { join } from "node:path";
import * as esbuild from "esbuild";
import { fromRoot } from "../../../../scripts/project.ts";
import { resolveSource } from "../../../../scripts/resolve_source.ts";
import { run, tempDir } from "../../../../scripts/shell.ts";

const CLEAR = "\r\x1b[K";

// util-linux's `script` gives a command a terminal, and `setsid` leaves it with none.
Deno.test("a long search shows its progress on a terminal, and nowhere else", {
  ignore: Deno.build.os !== "linux",
}, async () => {
  using temp = tempDir();
  await esbuild.build({
    entryPoints: [fromRoot("tests/core/testing/fixtures/long_search.js")],
    outfile: join(temp.path, "long.test.mjs"),
    bundle: true,
    format: "esm",
    target: "es2022",
    external: ["node:*"],
    plugins: [resolveSource],
  });
  await esbuild.stop();

  const options = { cwd: temp.path };
  await Promise.all([`"${Deno.execPath()}" test --no-check`, "node --test"].map(async (runner) => {
    const command = `${runner} long.test.mjs`;
    const [shown, piped] = await Promise.all([
      run("script", ["-qec", command, "/dev/null"], options),
      run("setsid", ["-w", "sh", "-c", `${command} 2>&1 < /dev/null`], options),
    ]);
    assertMatch(shown, /explore: [\d,]+ schedules in \d+ s, complete to depth \d+/);
    // A line that is rewritten is cleared at the end.
    if (runner === "node --test") assert(!shown.split(CLEAR).at(-1)!.includes("explore:"), shown);
    assert(!piped.includes("explore:"), piped);
  }));
});

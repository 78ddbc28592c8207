import { assertEquals, assertMatch } from "@std/assert";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import * as esbuild from "esbuild";
import { fromRoot } from "../../../scripts/project.ts";
import { resolveSource } from "../../../scripts/resolve_source.ts";
import { run, tempDir } from "../../../scripts/shell.ts";

/** Bundles the suite, with the lines that hand it to a runner, into a project in `folder`. */
async function writeProject(folder: string, runner: string, lines: string): Promise<void> {
  const isCommonJs = runner === "@jest/globals";
  await esbuild.build({
    stdin: {
      contents: `import { defineSuite } from "./suite.js";\n${lines}`,
      resolveDir: fromRoot("tests/core/testing/fixtures"),
    },
    outfile: join(folder, `suite.test.${isCommonJs ? "js" : "mjs"}`),
    bundle: true,
    format: isCommonJs ? "cjs" : "esm",
    target: "es2022",
    external: ["node:*", runner],
    plugins: [resolveSource],
  });
  await esbuild.stop();
}

Deno.test("the helpers work under node --test, which then exits by itself", async () => {
  using temp = tempDir();
  await writeProject(
    temp.path,
    "node:test",
    `import { mock, test } from "node:test";
    defineSuite(test, () => {
      mock.timers.enable({ apis: ["setTimeout", "Date"] });
      return { advance: (ms) => mock.timers.tick(ms), restore: () => mock.timers.reset() };
    });`,
  );
  const output = await run("node", ["--test", "--test-reporter=tap"], { cwd: temp.path });
  assertMatch(output, /# pass 5\n# fail 0/);
});

for (const environment of ["node", "happy-dom"]) {
  Deno.test(`the helpers work under Vitest, in its ${environment} environment`, async () => {
    using temp = tempDir();
    await writeProject(
      temp.path,
      "vitest",
      `import { test, vi } from "vitest";
      defineSuite(test, () => {
        vi.useFakeTimers();
        return { advance: vi.advanceTimersByTime, restore: vi.useRealTimers };
      });`,
    );
    symlinkSync(fromRoot("node_modules"), join(temp.path, "node_modules"), "junction");
    const flags = ["--reporter=json", "--no-cache", `--environment=${environment}`];
    const output = await run("node", ["node_modules/vitest/vitest.mjs", "run", ...flags], {
      cwd: temp.path,
    });
    assertEquals(JSON.parse(output).numPassedTests, 5);
  });
}

for (const environment of ["node", "jsdom"]) {
  Deno.test(`the helpers work under Jest, in its ${environment} environment`, async () => {
    using temp = tempDir();
    await writeProject(
      temp.path,
      "@jest/globals",
      `import { jest, test } from "@jest/globals";
      defineSuite(test, () => {
        jest.useFakeTimers();
        return { advance: jest.advanceTimersByTime, restore: jest.useRealTimers };
      });`,
    );
    symlinkSync(fromRoot("node_modules"), join(temp.path, "node_modules"), "junction");
    const config = JSON.stringify({ testEnvironment: environment, transform: {} });
    const flags = ["--json", "--outputFile=result.json", "--no-cache", `--config=${config}`];
    await run("node", ["node_modules/jest/bin/jest.js", ...flags], { cwd: temp.path });
    const result = JSON.parse(Deno.readTextFileSync(join(temp.path, "result.json")));
    assertEquals(result.numPassedTests, 5);
  });
}

import { assertEquals, assertMatch } from "@std/assert";
import { runJobs, tallyOf } from "../../scripts/jobs.ts";
import { fromRoot } from "../../scripts/project.ts";
import { filesIn, tempDir } from "../../scripts/shell.ts";
import { slowestFirst, testJobs } from "../../scripts/suites.ts";

Deno.test("a test run counts as its tests", () => {
  const green = "\x1b[32mok\x1b[0m | 12 passed (3 steps) | 0 failed (1s)\n";
  assertEquals(tallyOf(true, green), { passed: 12, failed: 0 });
  const red = "ok | 1 passed | 0 failed\nFAILED | 9 passed | 2 failed (1 step) | 1 ignored (1s)\n";
  assertEquals(tallyOf(false, red), { passed: 9, failed: 2 });
});

Deno.test("any other check counts as one, and no failure counts as none", () => {
  assertEquals(tallyOf(true, "Checked 3 files"), { passed: 1, failed: 0 });
  assertEquals(tallyOf(false, ""), { passed: 0, failed: 1 });
  assertEquals(tallyOf(false, "ok | 5 passed | 0 failed"), { passed: 5, failed: 1 });
});

const evaluating = (name: string, code: string) => ({
  name,
  command: [Deno.execPath(), "eval", code],
});

Deno.test("a job waits for the one that it names, and a failure stops no other", async () => {
  using temp = tempDir();
  const file = JSON.stringify(`${temp.path}/made`);
  const printed: string[] = [];
  const total = await runJobs([
    { ...evaluating("reads", `Deno.statSync(${file})`), after: "writes" },
    evaluating("throws", 'throw new Error("on purpose")'),
    { ...evaluating("writes", `Deno.writeTextFileSync(${file}, "")`), after: "not in this run" },
    { name: "is missing", command: ["no-such-program"] },
  ], (text) => printed.push(text));
  assertEquals(total, { passed: 2, failed: 2 });
  assertMatch(printed.join("\n"), /== throws\n[^]*on purpose[^]*\n2 passed, 2 failed$/);
});

Deno.test("every test file is in exactly one job", () => {
  const jobs = slowestFirst([...testJobs("unit"), ...testJobs("browser"), ...testJobs("package")]);
  const inJobs = jobs.flatMap(({ command }) => command.filter((arg) => arg.startsWith("tests/")));
  // These are the names that `deno test` finds by itself.
  const pattern = /^(?!.*\/fixtures\/)(.*[/_.])?test\.(m?[jt]s|[jt]sx)$/;
  assertEquals(inJobs.sort(), filesIn(fromRoot("tests"), pattern).map((file) => `tests/${file}`));
});

import { assertEquals } from "@std/assert";
import { tallyOf } from "../../scripts/ok.ts";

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

import { assertEquals, assertMatch } from "@std/assert";
import process from "node:process";
import { explore } from "@setpoint/core/testing";
import { anything, counter } from "./support.ts";

/** What a search of 1.3 seconds writes to standard error. */
async function writtenTo(isTTY: boolean): Promise<string> {
  const before = Object.getOwnPropertyDescriptor(process, "stderr")!;
  let text = "";
  const value = { isTTY, write: (more: string) => text += more };
  Object.defineProperty(process, "stderr", { value, configurable: true });
  try {
    const limits = { depth: 40, maxSchedules: Infinity, timeoutMs: 1300 };
    await explore({ module: counter, actions: { a() {}, b() {} }, always: anything, ...limits });
    return text;
  } finally {
    Object.defineProperty(process, "stderr", before);
  }
}

Deno.test("a long search keeps one line up to date on a terminal, and clears it", async () => {
  const lines = (await writtenTo(true)).split("\r\x1b[K");
  assertEquals([lines.shift(), lines.pop()], ["", ""]);
  assertMatch(lines[0], /^explore: [\d,]+ schedules in \d s, complete to depth \d+$/);
});

Deno.test("it writes nothing to a file or a pipe", async () => {
  assertEquals(await writtenTo(false), "");
});

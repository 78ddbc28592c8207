import { assert, assertEquals } from "@std/assert";
import { stop } from "esbuild";
import { bundle } from "../../scripts/bundle.ts";
import { type Case, sizeProblems } from "../../scripts/check_size.ts";

const loop: Case = { name: "loop", program: "", budget: 800, without: ["the store"] };

Deno.test("a bundle may reach its budget, but not pass it or hold what it should not", () => {
  assertEquals(sizeProblems(loop, { bytes: 800, files: ["core/loop/event_loop.ts"] }), []);
  assertEquals(sizeProblems(loop, { bytes: 801, files: ["core/graph/node.ts"] }), [
    "loop pulls in the store: core/graph/node.ts",
    "loop is over its budget: 801 > 800.",
  ]);
});

Deno.test("a budget that is marked as unmet has to be unmarked once it is met", () => {
  const unmet = { ...loop, isUnmet: true };
  assertEquals(sizeProblems(unmet, { bytes: 801, files: [] }), []);
  assertEquals(sizeProblems(unmet, { bytes: 800, files: [] }), [
    'loop meets its budget. Remove "isUnmet".',
  ]);
});

Deno.test("a bundle counts static imports, but not frameworks or dynamic imports", async () => {
  try {
    const eager = await bundle('export * from "@setpoint/core/loop";');
    const lazy = await bundle(
      'export * from "lit"; export const load = () => import("@setpoint/core/loop");',
    );
    assert(eager.files.includes("core/loop/event_loop.ts"));
    assertEquals(lazy.files, ["<stdin>"]);
    assert(lazy.bytes < eager.bytes);
  } finally {
    await stop();
  }
});

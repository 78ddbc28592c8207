import { assertEquals } from "@std/assert";
import { manifestProblems } from "../../scripts/check_exports.ts";

const head = { name: "pkg", version: "1.0.0", license: "MIT" };
const jsr = { ...head, exports: { "./a": "./core/a/mod.ts" } };
const a = { types: "./dist/core/a/mod.d.ts", default: "./dist/core/a/mod.js" };

Deno.test("manifests that agree have no problems", () => {
  assertEquals(manifestProblems(jsr, { ...head, exports: { "./a": a } }), []);
});

Deno.test("a version, a missing export and an extra export are each reported", () => {
  assertEquals(manifestProblems(jsr, { ...head, version: "1.0.1", exports: { "./b": a } }), [
    "The version is 1.0.0 in deno.json, 1.0.1 in package.json.",
    `package.json must export "./a" as ${JSON.stringify(a)}.`,
    'Only package.json exports "./b".',
  ]);
});

Deno.test("the types condition must come first", () => {
  const exports = { "./a": { default: a.default, types: a.types } };
  assertEquals(manifestProblems(jsr, { ...head, exports }).length, 1);
});

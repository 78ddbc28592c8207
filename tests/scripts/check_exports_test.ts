import { assertEquals } from "@std/assert";
import { manifestProblems } from "../../scripts/check_exports.ts";
import { DIST, entryFields } from "../../scripts/entry_fields.ts";

const head = { name: "pkg", version: "1.0.0", license: "MIT" };
const jsr = { ...head, exports: { ".": "./mod.ts", "./a": "./core/a/mod.ts" } };
const npm = { ...head, ...entryFields(jsr.exports, DIST) };
const stale = (field: string) =>
  `"${field}" in package.json does not match deno.json. Run the "exports" task.`;

Deno.test("manifests that agree have no problems", () => {
  assertEquals(manifestProblems(jsr, npm), []);
});

Deno.test("a version, a missing export and an extra export are each reported", () => {
  assertEquals(manifestProblems(jsr, { ...npm, version: "1.0.1" }), [
    "The version is 1.0.0 in deno.json, 1.0.1 in package.json.",
  ]);
  for (const exports of [{ ".": "./mod.ts" }, { ...jsr.exports, "./b": "./core/b/mod.ts" }]) {
    assertEquals(manifestProblems({ ...head, exports }, npm), [
      stale("typesVersions"),
      stale("exports"),
    ]);
  }
});

Deno.test("the order of conditions counts", () => {
  const reversed = Object.fromEntries(Object.entries(npm.exports["./a"]).reverse());
  const exports = { ...npm.exports, "./a": reversed };
  assertEquals(manifestProblems(jsr, { ...npm, exports }), [stale("exports")]);
});

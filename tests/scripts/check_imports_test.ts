import { assertEquals } from "@std/assert";
import { importProblems } from "../../scripts/check_imports.ts";

const check = (files: Record<string, string>) => importProblems(new Map(Object.entries(files)));

Deno.test("imports may point down, or within a room", () => {
  const problems = check({
    "adapters/vue/mod.ts": 'export * from "../../core/system/mod.ts";\nimport { ref } from "vue";',
    "core/system/a.ts": 'import { b } from "./b.ts";\nimport { E } from "../error.ts";',
  });
  assertEquals(problems, []);
});

Deno.test("an upward import is found in each of its forms", () => {
  const forms = [
    'import {\n  a,\n  type B,\n} from "../system/a.ts";',
    'import type { B } from "../system/a.ts";',
    'export * as all from "../system/a.ts";',
    'import "../system/a.ts";',
    'const load = () => import("../system/a.ts");',
  ];
  for (const form of forms) {
    assertEquals(check({ "core/graph/node.ts": form }), [
      "core/graph/node.ts imports upward: core/system/a.ts",
    ], form);
  }
});

Deno.test("a cycle is named once, unless types alone close it", () => {
  const files = (keyword: string) => ({
    "core/graph/a.ts": 'import { b } from "./b.ts";',
    "core/graph/b.ts": `${keyword} { A } from "./a.ts";`,
  });
  assertEquals(check(files("import")), [
    "Import cycle: core/graph/a.ts → core/graph/b.ts → core/graph/a.ts",
  ]);
  assertEquals(check(files("import type")), []);
});

Deno.test("a room is entered only by its mod.ts, and not from a room beside it", () => {
  assertEquals(check({ "core/store/a.ts": 'import { b } from "../graph/node.ts";' }), [
    "core/store/a.ts reaches into a room: core/graph/node.ts. Import core/graph/mod.ts.",
  ]);
  assertEquals(check({ "core/query/a.ts": 'import { b } from "../reconcile/mod.ts";' }), [
    "core/query/a.ts imports upward: core/reconcile/mod.ts",
  ]);
});

Deno.test("a new folder must be given a layer", () => {
  assertEquals(check({ "core/utils/a.ts": "" }), [
    "core/utils/a.ts is in no layer. Add its folder to scripts/check_imports.ts.",
  ]);
});

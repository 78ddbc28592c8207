import { assertEquals } from "@std/assert";
import { importProblems } from "../../scripts/check_imports.ts";

const check = (files: Record<string, string>) => importProblems(new Map(Object.entries(files)));

Deno.test("imports may point down, or within a layer", () => {
  const problems = check({
    "adapters/vue/mod.ts": 'export * from "../../core/system/a.ts";\nimport { ref } from "vue";',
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

Deno.test("types may close a circle of four files, and no more, however it is knotted", () => {
  const chain = (names: string[]) =>
    Object.fromEntries(names.map((name, i) => [
      `core/graph/${name}.ts`,
      [names[i - 1], names[i + 1]].filter(Boolean)
        .map((other) => `import type { T } from "./${other}.ts";`).join("\n"),
    ]));
  assertEquals(check(chain([..."abcd"])), []);
  const all = [..."abcde"].map((name) => `core/graph/${name}.ts`).join(", ");
  assertEquals(check(chain([..."abcde"])), [`More than 4 files import each other: ${all}`]);
});

Deno.test("a new folder must be given a layer", () => {
  assertEquals(check({ "core/utils/a.ts": "" }), [
    "core/utils/a.ts is in no layer. Add its folder to scripts/check_imports.ts.",
  ]);
});

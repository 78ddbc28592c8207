import { assertEquals } from "@std/assert";
import plugin from "../../scripts/lint_plugin.ts";
import { fromRoot } from "../../scripts/project.ts";

const brokenRules = (code: string, path = "core/loop/file.ts") =>
  Deno.lint.runPlugin(plugin, fromRoot(path), code).map(({ id }) => id);

Deno.test("an assignment may not be used as a value", () => {
  for (const code of ["f(a = 1);", "a = b = 1;", "(a ??= []).push(1);", "f(() => a += 1);"]) {
    assertEquals(brokenRules(code), ["plain/no-assignment-as-value"], code);
  }
  assertEquals(brokenRules("for (; a = next();) {}"), ["plain/no-assignment-as-value"]);
});

Deno.test("comma expressions, and conditions as statements, are refused", () => {
  assertEquals(brokenRules("f((a(), b));"), ["plain/no-comma-expression"]);
  for (const code of ["a && b();", "a ? b() : c();"]) {
    assertEquals(brokenRules(code), ["plain/no-condition-as-statement"], code);
  }
});

Deno.test("exports have to be named", () => {
  for (const code of ['export * from "./a.ts";', 'export type * from "./a.ts";']) {
    assertEquals(brokenRules(code), ["plain/no-export-all"], code);
  }
});

Deno.test("statements, loops and defaults pass, and so does code outside the library", () => {
  const code = "a ??= 1; [a, b] = [b, a]; for (i = 0; i < 9; i += 2) f((x = 1) => x, a && b);";
  assertEquals(brokenRules(code), []);
  assertEquals(brokenRules("f(a = 1);", "tests/core/loop/file.ts"), []);
});

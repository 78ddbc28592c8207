import { assertEquals } from "@std/assert";
import { declarationsOf, withoutComments } from "../../scripts/check_api.ts";

Deno.test("comments go, and strings that look like them stay", () => {
  const text = '/** A "doc". */ type A = "/*" | "a://b"; // Why.\n/*\n */\ntype B = "*/";';
  assertEquals(withoutComments(text), ' type A = "/*" | "a://b"; \ntype B = "*/";');
});

Deno.test("declarations are split by name, with overloads together and imports left out", () => {
  const text = [
    'import { type B } from "./b.js";',
    "export interface A {\n  b: B;\n}",
    "export declare function f(a: A): void;",
    "export declare function f(): void;",
    "declare const hidden: unique symbol;",
    'export type { C } from "./c.js";',
  ].join("\n");
  assertEquals(Object.fromEntries(declarationsOf(text)), {
    A: "interface A {\n  b: B;\n}",
    f: "function f(a: A): void;\nfunction f(): void;",
    hidden: "const hidden: unique symbol;",
  });
});

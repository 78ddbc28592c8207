import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { referenceDisposalTypes } from "../../scripts/declarations.ts";
import { tempDir } from "../../scripts/shell.ts";

Deno.test("only declarations that mention disposal ask for its types", () => {
  using out = tempDir();
  const files = {
    "a.d.ts": "type A = AsyncDisposable;",
    "b.d.ts": "interface B { [Symbol.dispose](): void }",
    "c.d.ts": "interface C { dispose(): void }",
    "d.js": "d[Symbol.dispose]();",
  };
  for (const [name, text] of Object.entries(files)) {
    Deno.writeTextFileSync(join(out.path, name), text);
  }
  referenceDisposalTypes(out.path);
  const marked = Object.keys(files).filter((name) =>
    Deno.readTextFileSync(join(out.path, name)).startsWith('/// <reference lib="esnext.disposable"')
  );
  assertEquals(marked, ["a.d.ts", "b.d.ts"]);
});

import { assert, assertEquals } from "@std/assert";

const FILES = ["module.ts", "data.ts"];

Deno.test("the tracker's data layer is at most 100 lines, with no cast and no any", async () => {
  const texts = await Promise.all(
    FILES.map((name) =>
      Deno.readTextFile(new URL(`../../examples/tracker/${name}`, import.meta.url))
    ),
  );
  const lines = texts.join("\n").replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, "").split("\n")
    .filter((line) => line.trim());
  assert(lines.length <= 100, `It is ${lines.length} lines.`);
  assertEquals(lines.filter((line) => line.length > 100), []);
  assertEquals(lines.filter((line) => /\b(as|any)\b|[\w)\]]!(?!=)/.test(line)), []);
  assert(!/@ts-|fmt-ignore/.test(texts.join()));
});

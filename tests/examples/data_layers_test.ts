import { assert, assertEquals } from "@std/assert";
import { fromRoot } from "../../scripts/project.ts";

const messengerFiles = [...Deno.readDirSync(fromRoot("examples/messenger/data"))]
  .map(({ name }) => `data/${name}`);

const LAYERS: [example: string, files: string[], limit: number][] = [
  ["tracker", ["module.ts", "data.ts"], 100],
  ["messenger", messengerFiles, 160],
];

for (const [example, files, limit] of LAYERS) {
  Deno.test(`the ${example}'s data layer is at most ${limit} lines, with no cast and no any`, () => {
    const text = files.map((name) => Deno.readTextFileSync(fromRoot(`examples/${example}/${name}`)))
      .join("\n");
    const lines = text.replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, "").split("\n")
      .filter((line) => line.trim());
    assert(lines.length <= limit, `It is ${lines.length} lines.`);
    assertEquals(lines.filter((line) => line.length > 100), []);
    assertEquals(lines.filter((line) => /\b(as|any)\b|[\w)\]]!(?!=)/.test(line)), []);
    assert(!/@ts-|fmt-ignore/.test(text));
  });
}

import { assertEquals, assertMatch } from "@std/assert";
import { blockProblems, blocksOf } from "../../scripts/docs/blocks.ts";
import { anchorsOf, linkProblems } from "../../scripts/docs/links.ts";
import { missingOutput } from "../../scripts/docs/output.ts";

const fence = (info: string, code: string) => `\`\`\`${info}\n${code}\n\`\`\`\n`;
const check = (blocks: string[], timeout?: number) =>
  blockProblems(new Map([["docs/page.md", blocks.join("")]]), timeout);

Deno.test("blocks are found by language, in lists too, but not inside other blocks", () => {
  const page = fence("ts", "a") + fence("sh", "b") + fence("ts no-run", "c") + fence("tsx", "d") +
    `\`\`\`\`md\n${fence("ts", "e")}\`\`\`\`\n` + "  ```ts\n  f\n  ```\n";
  assertEquals(blocksOf(page), [
    { line: 1, language: "ts", runs: true, code: "a\n" },
    { line: 7, language: "ts", runs: false, code: "c\n" },
    { line: 10, language: "tsx", runs: false, code: "d\n" },
    { line: 18, language: "ts", runs: true, code: "f\n" },
  ]);
});

Deno.test("sound blocks pass, and only plain ts blocks run", async () => {
  const problems = await check([
    fence("ts", 'import "@setpoint/core/loop";\nimport "alien-signals";'),
    fence("ts no-run", 'throw new Error("ran");'),
    fence("tsx", 'export const view = <p className="react" />;\nthrow new Error("ran");'),
    fence("tsx", 'import "solid-js";\nexport const view = <p classList={{ solid: true }} />;'),
  ]);
  assertEquals(problems, []);
});

Deno.test("a type error, a throw, a failing test and a wrong output are reported at their lines", async () => {
  const problems = await check([
    fence("ts no-run", 'const count: number = "one";'),
    fence("ts", 'throw new Error("thrown");'),
    fence("ts", 'Deno.test("fails", () => Promise.reject(new Error("tested")));'),
    fence("ts", "console.log(1 + 1); // 3"),
  ]);
  const [types, output, thrown, tested] = problems.sort();
  assertMatch(types, /TS2322[^]*at docs\/page.md:2:/);
  assertMatch(thrown, /^docs\/page.md:4: [^]*Error: thrown/);
  assertMatch(tested, /^docs\/page.md:7: [^]*Error: tested/);
  assertMatch(output, /^docs\/page.md:11: .* prints: 3\nThe block printed:\n2\n/);
});

Deno.test("a block that never exits is ended and reported", async () => {
  const [problem] = await check([fence("ts", "setInterval(() => {}, 1000);")], 200);
  assertMatch(problem, /^docs\/page.md:1: .* did not exit in 200 ms/);
});

Deno.test("output comments match whole lines, in order", () => {
  const code = [
    "start(); // Only a remark",
    "console.log(list); // [ 1, 2 ]",
    "await settle(); // prints: Saved at …",
    "// prints: done",
  ].join("\n");
  assertEquals(missingOutput(code, "other\n[\n  1,\n  2\n]\nSaved at 9:30\ndone\n"), undefined);
  assertEquals(missingOutput(code, "[ 1, 2 ] 3\n"), { line: 2, expected: "[ 1, 2 ]" });
  assertEquals(missingOutput(code, "[ 1, 2 ]\ndone\nSaved at 9\n"), { line: 4, expected: "done" });
});

Deno.test("headings have the anchors that GitHub gives them", () => {
  const page = '# `cancel: "never"`, and [why](a.md)?\n## Size\n## Size\n' + fence("sh", "# no");
  assertEquals([...anchorsOf(page)], ["cancel-never-and-why", "size", "size-1"]);
});

Deno.test("a link needs its file and its heading, from any folder", () => {
  const links = "[a](../b.md#there) [b](#top) [c](../../LICENSE) [d](https://example.com/x.md)\n" +
    "`list[0](gone)`\n" + fence("js", "list[0](gone)") + "[e](b.md) [`f`](../b.md#gone)\n";
  const pages = new Map([["docs/guides/a.md", `# Top\n${links}`], ["docs/b.md", "## There"]]);
  assertEquals(linkProblems(pages), [
    "docs/guides/a.md:7: The link to b.md is broken: there is no docs/guides/b.md.",
    "docs/guides/a.md:7: The link to ../b.md#gone is broken: docs/b.md has no such heading.",
  ]);
});

import { assertEquals, assertMatch } from "@std/assert";
import { blocksOf, docsProblems } from "../../scripts/check_docs.ts";

const fence = (info: string, code: string) => `\`\`\`${info}\n${code}\n\`\`\`\n`;
const check = (blocks: string[], timeout?: number) =>
  docsProblems(new Map([["docs/page.md", blocks.join("")]]), timeout);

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

Deno.test("a type error, a throw and a failing test are reported at their lines", async () => {
  const problems = await check([
    fence("ts no-run", 'const count: number = "one";'),
    fence("ts", 'throw new Error("thrown");'),
    fence("ts", 'Deno.test("fails", () => Promise.reject(new Error("tested")));'),
  ]);
  const [types, thrown, tested] = problems.sort();
  assertMatch(types, /TS2322[^]*at docs\/page.md:2:/);
  assertMatch(thrown, /^docs\/page.md:4: [^]*Error: thrown/);
  assertMatch(tested, /^docs\/page.md:7: [^]*Error: tested/);
});

Deno.test("a block that never exits is ended and reported", async () => {
  const [problem] = await check([fence("ts", "setInterval(() => {}, 1000);")], 200);
  assertMatch(problem, /^docs\/page.md:1: .* did not exit in 200 ms/);
});

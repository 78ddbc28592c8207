import { assertEquals, assertThrows } from "@std/assert";
import * as braided from "braided";
import fc from "fast-check";
import {
  buildTopology,
  formatTopology,
  toDot,
  toJSON,
  toMermaid,
  topologicalSort,
} from "@setpoint/core/resources";
import { SetpointError } from "../../../core/error.ts";

function configOf(graph: Record<string, string[]>) {
  return Object.fromEntries(
    Object.entries(graph).map((
      [id, dependencies],
    ) => [id, { dependencies, start() {}, halt() {} }]),
  );
}

Deno.test("the topology, its text and its JSON are Braided's for any graph", async () => {
  const links = fc.array(fc.array(fc.nat(), { maxLength: 3 }), { maxLength: 12, size: "max" });
  const property = fc.asyncProperty(links, async (links) => {
    const entries = links.map((picks, n): [string, string[]] => [
      `r${n}`,
      n ? [...new Set(picks.map((pick) => `r${pick % n}`))] : [],
    ]);
    const config = configOf(Object.fromEntries(entries.reverse()));
    const ours = buildTopology(config);
    const theirs = (await braided.startSystem(config)).topology;
    assertEquals(ours, theirs);
    assertEquals(topologicalSort(config), theirs.startupOrder);
    assertEquals(buildTopology(config, topologicalSort(config)), theirs);
    assertEquals(formatTopology(ours), braided.formatTopology(theirs));
    assertEquals(toJSON(ours) as object, braided.toJSON(theirs));
    assertEquals(toMermaid(ours, "LR"), braided.toMermaid(theirs, "LR"));
    assertEquals(toDot(ours), braided.toDot(theirs).replace(/\n+/g, "\n"));
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

Deno.test("a cycle error shows the cycle, and not what leads to it or hangs from it", () => {
  const config = configOf({ http: ["x"], x: ["env", "y"], y: ["z"], z: ["x"], env: [] });
  assertEquals(
    assertThrows(() => topologicalSort(config), SetpointError).message,
    'Resource "x" is in a dependency cycle: x → y → z → x. Remove a link.',
  );
});

Deno.test("an unknown dependency is named, with the resource that wants it", () => {
  const config = configOf({ api: ["dbb"], db: [] });
  assertThrows(() => buildTopology(config), SetpointError, '"api" depends on "dbb"');
});

const awkward = buildTopology(configOf({
  "end": [],
  "": [],
  'a"]\n<b>\\': ["end"],
  "_0": ["Node"],
  "Node": [],
  "backend": [""],
}));

Deno.test("an id that is a keyword or holds syntax stays text in Mermaid", () => {
  assertEquals(toMermaid(awkward).split("\n  "), [
    "graph TD",
    '_0["end"]',
    '_1[" "]',
    '_2["Node"]',
    '_0["end"] --> _3["a#34;#93;#10;#60;b#62;#92;"]',
    '_2["Node"] --> _4["#95;0"]',
    '_1[" "] --> backend',
  ]);
});

Deno.test("an id that is a keyword or holds syntax stays text in DOT", () => {
  assertEquals(toDot(awkward).split("\n").slice(3), [
    '  { rank=same; "end"; ""; "Node" }',
    String.raw`  { rank=same; "a\"]\n<b>\\"; backend; "_0" }`,
    String.raw`  "end" -> "a\"]\n<b>\\";`,
    '  "Node" -> "_0";',
    '  "" -> backend;',
    "}",
  ]);
});

Deno.test("an id that objects inherit is not a node's name in Mermaid", () => {
  const topology = buildTopology(configOf({ constructor: [] }));
  assertEquals(toMermaid(topology), 'graph TD\n  _0["constructor"]');
});

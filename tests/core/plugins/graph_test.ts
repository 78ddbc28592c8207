import { assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { graphOf, graphToMermaid, type SystemGraph } from "@setpoint/core/plugins";
import { assertFails, harness, started } from "../../support/harness.ts";
import { counter } from "../../support/modules.ts";

const arrows = ({ edges }: SystemGraph) => edges.map((e) => `${e.from} ${e.kind} ${e.to}`).sort();

const shop = createModule("shop", {
  schema: { facts: { count: t.number().default(0), paid: t.boolean().default(false) } },
  derive: { isFull: (facts) => facts.count > 2 },
  constraints: {
    pay: { when: (facts, derive) => derive.isFull && !facts.paid, require: { type: "PAY" } },
    ship: { when: (facts) => facts.paid, require: () => ({ type: "SHIP" }), after: ["pay"] },
  },
  resolvers: {
    pay: { requirement: "PAY", resolve() {} },
    ship: { requirement: "SHIP", resolve() {} },
  },
  effects: { log: { deps: ["count"], run() {} } },
});

Deno.test("graphOf: before the start it has what is declared, and then what is read", async () => {
  using system = createSystem({ module: shop });
  const declared = [
    "constraint:pay after constraint:ship",
    "constraint:pay requires resolver:pay",
    "constraint:ship requires resolver:ship",
    "fact:count reads derivation:isFull",
    "fact:count reads effect:log",
  ];
  assertEquals(arrows(graphOf(system)), declared);

  const read = ["derivation:isFull reads constraint:pay", "fact:paid reads constraint:ship"];
  assertEquals(arrows(graphOf(await started(system))), [...declared, ...read].sort());
  system.facts.count = 3;
  assertEquals(
    arrows(graphOf(system)),
    [...declared, ...read, "fact:paid reads constraint:pay"].sort(),
  );
});

Deno.test("graphOf: a resolver that is picked by a predicate is connected once it is needed", async () => {
  using other = createSystem({ module: counter });
  const module = createModule("m", {
    schema: { facts: {} },
    derive: { broken: () => JSON.parse("") },
    constraints: { wants: { when: () => other.facts.count === 0, require: { type: "X" } } },
    resolvers: { any: { requirement: () => true, resolve() {} } },
  });
  using system = await started(createSystem({ module, ...harness().options }));
  assertEquals(arrows(graphOf(system)), ["constraint:wants requires resolver:any"]);
});

Deno.test("graphOf: it follows modules, and reads across them", () => {
  const badge = createModule("badge", {
    schema: { facts: {} },
    crossModuleDeps: { counter: counter.schema },
    derive: { text: (facts) => `${facts.counter.count}` },
  });
  using system = createSystem({ modules: { counter, badge } });
  const graph = graphOf(system);
  assertEquals(graph.nodes.at(-1), {
    id: "derivation:badge.text",
    kind: "derivation",
    name: "badge.text",
    namespace: "badge",
  });
  assertEquals(arrows(graph)[0], "fact:counter.count reads derivation:badge.text");
  system.unregisterModule("badge");
  assertEquals(graphOf(system).nodes.length, graph.nodes.length - 1);
  assertFails(() => graphOf(counter as never), "INVALID_SYSTEM");
});

Deno.test("graphToMermaid: a shape for each kind, and a box for each module", () => {
  using system = createSystem({ modules: { shop } });
  assertEquals(graphToMermaid(graphOf(system)).split("\n"), [
    "flowchart LR",
    '  subgraph m0 ["shop"]',
    '    n0["count"]',
    '    n1["paid"]',
    '    n2(["isFull"])',
    '    n3{{"pay"}}',
    '    n4{{"ship"}}',
    '    n5[["pay"]]',
    '    n6[["ship"]]',
    '    n7>"log"]',
    "  end",
    "  n3 ==> n5",
    "  n3 -. after .-> n4",
    "  n4 ==> n6",
    "  n0 --> n2",
    "  n0 --> n7",
  ]);
  assertFails(() => graphToMermaid(system as never), "INVALID_OPTION", "graphOf");
});

Deno.test("graphToMermaid: names stay text, and edges to missing nodes are dropped", () => {
  const nodes = ['"]\n%%<b>', "größe_2", "_a_", ""]
    .map((name) => ({ id: name, kind: "fact" as const, name, namespace: "" }));
  const edges = [{ from: "_a_", to: "gone", kind: "reads" as const }];
  assertEquals(graphToMermaid({ nodes, edges }).split("\n").slice(1), [
    '  n0["#34;#93;#10;#37;#37;#60;b#62;"]',
    '  n1["größe_2"]',
    '  n2["#95;a#95;"]',
    '  n3[" "]',
  ]);
});

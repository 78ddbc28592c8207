// What a user's `tsc` makes of the types: the declarations that it writes, and its errors.

import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { declarationsOf } from "./compile.ts";

const IMPORTS = `
  import { constraint, createModule, createModuleFactory, createSystem, module, system, t, when }
    from "@setpoint/core";
  import { systemResource } from "@setpoint/core/resources";
  import { createTestSystem } from "@setpoint/core/testing";
  import { z } from "zod";`;

const KINDS = [
  "t.string().nullable().minLength(1)",
  "t.number().optional().default(1)",
  't.enum("a", "b")',
  "t.array(t.date())",
  "t.object<Row>().nullable()",
  "t.object().shape({ x: t.bigint() })",
  "t.record(t.boolean())",
  "t.tuple(t.literal(1), t.unknown())",
  "t.union(t.string(), t.number())",
  "z.object({ name: z.string() })",
];

Deno.test("tsc writes declarations for a module of 50 facts, and all that is made of it", async () => {
  const each = (line: (i: number) => string) => Array.from({ length: 50 }, (_, i) => line(i));
  const text = await declarationsOf(`${IMPORTS}
    export interface Row { id: number }
    export const schema = {
      facts: { ${each((i) => `f${i}: ${KINDS[i % KINDS.length]}`)} },
      events: { put: { row: t.object<Row>() } },
      requirements: { LOAD: { id: t.number() } },
    };
    export const big = createModule("big", {
      schema,
      derive: { ${each((i) => `d${i}: (facts) => facts.f${i}`)} },
      events: { put: (facts, { row }) => facts.f4 = row, clear: (facts) => facts.f4 = null },
    });
    export const reader = createModuleFactory({
      schema: { facts: {} },
      crossModuleDeps: { big: schema },
      derive: { row: (facts) => facts.big.f44 },
    });
    export const rule = when<typeof schema>((f) => f.f0).require({ type: "LOAD", id: 1 });
    export const chain = constraint<typeof schema>().when((f) => f.f0).require(null);
    export const builder = module("built").schema(schema).derive({ one: (facts) => facts.f2 });
    export const modules = { big, reader: reader("reader"), built: builder.build() };
    export const single = createSystem({ module: big });
    export const app = createSystem({ modules });
    export const grown = app.registerModule("more", big);
    export const { facts, derive, events } = app;
    export const pending = system().modules(modules);
    export const tested = createTestSystem({ modules });
    export const resource = systemResource({ modules });`);
  assertStringIncludes(text, "d44: Row | null;");
  assertEquals(text.match(/\bany\b/g), null);
  const imported = new Set([...text.matchAll(/import\("([^"]+)"\)/g)].map(([, name]) => name));
  assertEquals([...imported].sort(), [
    "@setpoint/core",
    "@setpoint/core/resources",
    "@setpoint/core/testing",
  ]);
});

/** Each mistake, and how the last line of its error must end. */
const MISTAKES = [
  ["app.events.m.add({ by: '1' })", "Type 'string' is not assignable to type 'number'."],
  ["app.facts.m.totl", "Did you mean 'total'?"],
  ["createSystem({ module: m, tickms: 1 })", "Did you mean to write 'tickMs'?"],
  ["createSystem({ modules: { m }, tickms: 1 })", "Did you mean to write 'tickMs'?"],
  ["createSystem({ modules: { m }, initOrder: ['x'] })", `'"x"' is not assignable to type '"m"'.`],
  ...["createSystem", "createTestSystem", "systemResource"].flatMap((create) =>
    [
      `${create}({ module: m, initialFacts: { total: true } })`,
      `${create}({ modules: { m }, initialFacts: { m: { total: true } } })`,
    ].map((code) => [code, "Type 'boolean' is not assignable to type 'number'."])
  ),
];

Deno.test("tsc's errors end with the mistake, for one module and for several", async () => {
  const { message } = await assertRejects(() =>
    declarationsOf(`${IMPORTS}
      const schema = { facts: { total: t.number() }, events: { add: { by: t.number() } } };
      const m = createModule("m", { schema });
      const app = createSystem({ modules: { m } });
      ${MISTAKES.map(([code]) => code).join(";\n")}`), Error);
  const errors = message.split(/^main\.ts/m).slice(1).map((error) => error.trim());
  assertEquals(errors.length, MISTAKES.length, message);
  MISTAKES.forEach(([code, end], i) => assert(errors[i].endsWith(end), `${code}: ${errors[i]}`));
});

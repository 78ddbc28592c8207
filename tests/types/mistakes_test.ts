// The errors for common mistakes are short and name them, in both compilers and beside any schema.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { join } from "node:path";
import { fromRoot } from "../../scripts/project.ts";
import { run, tempDir } from "../../scripts/shell.ts";
import { declarationsOf } from "./compile.ts";

const fields = (name: string, field: string) =>
  Array.from({ length: 40 }, (_, i) => `${name}${i}: ${field}`);

const PRELUDE = `
  import { createModule, createModuleFactory, createSystem, each, t } from "@setpoint/core";
  import { createTestSystem } from "@setpoint/core/testing";
  import { serveSystem } from "@setpoint/core/worker";
  import { mutation, query } from "@setpoint/core/query";
  const issues = query((by: { team: string; page: number }) => [by.team]);
  const schema = {
    facts: { id: t.number(), tags: t.array<string>(), ${fields("preference", "t.string()")} },
    requirements: { LOAD: { id: t.number() }, PING: {}, ${fields("SAVE", "{ text: t.string() }")} },
    services: { api: t.object<{ get(id: number): string }>(), log: t.unknown() },
  };
  const m = createModule("m", { schema, derive: { isOdd: (f) => f.id % 2 } });
  const system = createSystem({ module: m, services: { api: { get: String } } });`;

const requiring = (require: string) =>
  `createModule("m", { schema, constraints: {
    all: each((f) => f.tags, () => ({ when: (f) => f.id, require: { type: "PING" } })),
    fine: { when: (f) => f.id, require: (f) => f.id ? { type: "LOAD", id: 1 } : { type: "PING" } },
    faulty: { when: (f) => f.id, require: ${require} },
  } })`;

/** Each mistake, and what its one error must say. */
const MISTAKES = [
  [
    `system.use(issues).load({ team: "a", page: "1" })`,
    "'string' is not assignable to type 'number'",
  ],
  [`issues.where({ teams: "a" })`, "'teams' does not exist"],
  [
    `mutation((id: number) => id, { invalidates: (id) => [issues.at(id)] })`,
    "'number' is not assignable",
  ],
  [requiring(`{ type: "LAOD", id: 1 }`), "LAOD is not in schema.requirements"],
  [requiring(`(f) => ({ type: "LAOD", id: f.id })`), "LAOD is not in schema.requirements"],
  [requiring(`(f) => { return [f.id > 0 && { type: "LAOD" }]; }`), "LAOD is not in"],
  [requiring(`{ type: "LOAD", idd: 1 }`), "LOAD has no field idd"],
  [requiring(`(f) => ({ type: "LOAD", idd: f.id })`), "LOAD has no field idd"],
  [requiring(`{ type: "LOAD" }`), "LOAD needs the field id"],
  [requiring(`(f) => f.tags.map((id) => ({ type: "LOAD", id }))`), "LOAD.id has the wrong type"],
  [requiring(`{ type: "LOAD", id: [1] }`), "LOAD.id has the wrong type"],
  [requiring(`{ type: "LAOD" }, bind: (f) => ({ id: f.id })`), "LAOD is not in"],
  ...[
    [`{ type: "LAOD", id }`, "LAOD is not in schema.requirements"],
    [`(f) => ({ type: "LOAD", idd: f.id })`, "LOAD has no field idd"],
  ].map(([require, words]) => [
    `createModule("m", { schema, constraints: {
      all: each((f) => f.tags, (id) => ({ when: (f) => f.id, require: ${require} })),
    } })`,
    words,
  ]),
  [`system.status("LAOD")`, `'"LAOD"' is not assignable`],
  [`system.run({ type: "LAOD", id: 1 })`, `'"LAOD"' is not assignable`],
  [`system.run({ type: "LOAD", idd: 1 })`, "'idd' does not exist"],
  [
    `createModuleFactory({ schema, constraints: { c: { when: () => 1, require: { type: "X" } } } })`,
    "X is not in schema.requirements",
  ],
  [
    `createModule("m", { schema, resolvers: { r: { requirement: "LAOD", resolve() {} } } })`,
    `'"LAOD"' is not assignable`,
  ],
  ...["createSystem", "createTestSystem", "serveSystem"].flatMap((create) =>
    [
      `${create}({ module: m })`,
      `${create}({ modules: { m }, errorBoundary: { onError: (error) => error.code } })`,
      `${create}({ module: m, services: { apii: 1 } })`,
    ].map((code) => [code, 'MissingServices<"api">'])
  ),
  ["createSystem({ module: m, services: { api: 1 } })", "'number' is not assignable"],
];

const PROGRAM = [PRELUDE, ...MISTAKES.map(([code]) => code)].join(";\n");

function assertWorded(errors: string[]): void {
  assertEquals(errors.length, MISTAKES.length, errors.join("\n"));
  MISTAKES.forEach(([code, words], i) => {
    const { length } = errors[i].trim();
    assert(errors[i].includes(words) && length < 500, `${code}\n${length} long: ${errors[i]}`);
  });
}

Deno.test("tsc names each mistake in under 500 characters", async () => {
  const { message } = await assertRejects(() => declarationsOf(PROGRAM), Error);
  assertWorded(message.split(/^(?=main\.ts)/m).slice(1));
});

Deno.test("deno check names each mistake in under 500 characters", async () => {
  using temp = tempDir();
  const file = join(temp.path, "main.ts");
  Deno.writeTextFileSync(file, PROGRAM);
  const check = () => run(Deno.execPath(), ["check", "--config", fromRoot("deno.json"), file]);
  const { message } = await assertRejects(check, Error);
  // deno-lint-ignore no-control-regex
  const errors = message.replace(/\x1b\[\d+m/g, "").split(/^(?=TS(?!2771)\d+ \[ERROR)/m).slice(1);
  // Each goes on with the line of code, and with TS2771, which says where the overload is.
  assertWorded(errors.map((error) => error.split(/\n.*\n *[~^]+\n/)[0]));
});

import { assertEquals } from "@std/assert";
import { createModule, createModuleFactory, createSystem, t } from "@setpoint/core";
import { assertFails } from "../../support/harness.ts";

const facts = { n: t.number() };
const schema = { facts };
const run = () => {};
const rule = { when: () => true, require: null };
const resolver = (more: object) => ({
  schema,
  resolvers: { go: { requirement: "GO", resolve: run, ...more } },
});

/** Each definition, as a JavaScript caller could write it, and what its error must say. */
const MISTAKES: [config: unknown, ...names: string[]][] = [
  [undefined, "{ schema: { facts } }"],
  [{ schema: facts }, "{ schema: { facts } }"],
  [{ schema: { facts, event: {} } }, 'section "event"', "events"],
  [{ schema: { facts: { n: 0 } } }, 'fact "n"', "needs a type"],
  [{ schema: { facts: { n: t.number } } }, 'fact "n"', "needs a type"],
  [{ schema: { facts: { "a.b": t.number() } } }, 'fact "a.b"', "another name"],
  [{ schema: { facts: { $store: t.number() } } }, 'fact "$store"', "another name"],
  [{ schema: { facts: { ["__proto__"]: t.number() } } }, 'fact "__proto__"', "another name"],
  [{ schema: { facts, services: { db: {} } } }, 'service "db"', "needs a type"],
  [{ schema: { facts, events: { add: { by: Number } } } }, 'event "add"', '"by"', "needs a type"],
  [{ schema: { facts, derivations: { twice: t.number() } } }, 'derivation "twice"', "function"],
  [{ schema, derive: { twice: 2 } }, 'derivation "twice"', "function"],
  [{ schema, derive: { n: run } }, 'derivation "n"', "name of a fact"],
  [{ schema, derive: { "a.b": run } }, 'derivation "a.b"', "another name"],
  [{ schema, events: { add: {} } }, 'event "add"', "function"],
  [{ schema, effects: { log: run } }, 'effect "log"', '"run"'],
  [{ schema, effects: { log: null } }, 'effect "log"', '"run"'],
  [{ schema, constraints: { ok: { require: null } } }, 'constraint "ok"', '"when"'],
  [{ schema, constraints: { ok: { when: run } } }, 'constraint "ok"', '"require"'],
  [{ schema, constraints: { ok: null } }, 'constraint "ok"', '"when"'],
  [{ schema, resolvers: { go: null } }, 'resolver "go"', '"requirement"'],
  [resolver({ requirement: undefined }), 'resolver "go"', '"requirement"'],
  [resolver({ resolve: undefined }), 'resolver "go"', '"resolve"'],
  [resolver({ cancel: "always" }), 'resolver "go"', '"always"', '"stale"'],
  [resolver({ concurrency: 0 }), 'resolver "go"', '"concurrency"'],
  [resolver({ concurrency: NaN }), 'resolver "go"', '"concurrency"'],
];

Deno.test("createModule: a mistake names the module, the part and what it needs", () => {
  for (const [config, ...names] of MISTAKES) {
    assertFails(() => createModule("shop", config as never), "INVALID_MODULE", '"shop"', ...names);
  }
  assertFails(
    () => createModule({ schema } as never, undefined as never),
    "INVALID_MODULE",
    "name",
  );
});

Deno.test("createModule: names in after and deps are checked when a system is made", () => {
  const make = (more: object) => () =>
    createSystem({ module: createModule("m", { schema, ...more }) });
  assertFails(make({ constraints: { a: { ...rule, after: ["b"] } } }), "INVALID_SYSTEM", '"b"');
  assertFails(make({ constraints: { a: { ...rule, after: ["a"] } } }), "INVALID_SYSTEM", "a → a");
  assertFails(make({ constraints: { a: { ...rule, deps: ["x"] } } }), "UNKNOWN_NAME", '"x"');
  assertFails(make({ effects: { a: { run, deps: ["x"] } } }), "UNKNOWN_NAME", '"x"');
});

Deno.test("createModule: a declared event with no handler fails only when it is sent", () => {
  const module = createModule("m", { schema: { facts, events: { later: {} } } });
  assertFails(createSystem({ module }).events.later, "NO_HANDLER", '"later"');
});

Deno.test("createModule: a fact may have the name of a method of Object", () => {
  const module = createModule("m", {
    schema: { facts: { constructor: t.string().default("a"), valueOf: t.number().default(1) } },
    derive: { both: (facts) => facts.constructor + facts.valueOf },
  });
  assertEquals(createSystem({ module }).derive.both, "a1");
});

Deno.test("createModuleFactory: instances have their own name, facts and requirements", async () => {
  const tank = createModuleFactory({
    schema: { facts: { level: t.number().default(0) } },
    constraints: { full: { when: (facts) => facts.level < 5, require: { type: "FILL" } } },
    resolvers: { fill: { requirement: "FILL", resolve: (_, { facts }) => facts.level += 5 } },
  });
  const modules = { left: tank("port"), right: tank("starboard") };
  using system = createSystem({ modules, initialFacts: { right: { level: 2 } } });
  system.start();
  await system.settle();
  assertEquals([modules.left.name, modules.right.name], ["port", "starboard"]);
  assertEquals(system.getSnapshot().facts, { "left.level": 5, "right.level": 7 });
});

Deno.test("createModuleFactory: a mistake is reported under the instance's name", () => {
  assertFails(() => createModuleFactory({} as never)("first"), "INVALID_MODULE", '"first"');
});

import { assertEquals, assertStrictEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import {
  createModule,
  createSystem,
  DirectiveError,
  parseSnapshot,
  SetpointError,
  t,
} from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { counter, loading } from "../../support/modules.ts";

const schema = { facts: { n: t.number().default(0), ok: t.number().default(0) } };
const boom = new Error("boom");
const fail = (): never => {
  throw boom;
};
const reject = () => Promise.reject(boom);
const wanted = { when: () => true, require: { type: "BAD" } };
const idle = { requirement: "BAD", resolve() {} };

/** Every place where user code can fail, with the source that the error must give. */
const faults: [name: string, source: string, parts: object][] = [
  ["when", "constraint", { constraints: { culprit: { ...wanted, when: fail } } }],
  ["async when", "constraint", { constraints: { culprit: { ...wanted, when: reject } } }],
  ["require", "constraint", { constraints: { culprit: { ...wanted, require: fail } } }],
  ["bind", "constraint", { constraints: { culprit: { ...wanted, bind: fail } } }],
  ["effect", "effect", { effects: { culprit: { run: fail } } }],
  ["async effect", "effect", { effects: { culprit: { run: reject } } }],
  ...[fail, reject].map((resolve): [string, string, object] => [
    `resolver (${resolve.name})`,
    "resolver",
    { constraints: { wanted }, resolvers: { culprit: { ...idle, resolve } } },
  ]),
];

/** A module with `parts` in it, declared before healthy work that must still get done. */
function faulty(parts: { constraints?: object; resolvers?: object; hooks?: object }) {
  return createModule("m", {
    schema,
    ...parts as object,
    constraints: {
      ...parts.constraints,
      healthy: { when: (facts) => facts.ok === 0, require: { type: "GOOD" } },
    },
    resolvers: {
      ...parts.resolvers,
      good: { requirement: "GOOD", resolve: (_, { facts }) => void facts.ok++ },
    },
  });
}

for (const [name, source, parts] of faults) {
  Deno.test(`E1, E2: a failing ${name} is wrapped, goes to every handler, and stops nothing`, async () => {
    using logged = stub(console, "error");
    const [boundary, hook, plugin] = [harness(), harness(), harness()];
    using system = await started(createSystem({
      module: faulty({ ...parts, hooks: { onError: hook.onError } }),
      plugins: [{ onError: plugin.onError }],
      ...boundary.options,
    }));
    const error = assertError(only(boundary.errors), "USER_CODE_FAILED", "culprit", "boom");
    assertEquals([error.source, error.sourceId], [source, "culprit"]);
    assertStrictEquals(error.cause, boom);
    assertEquals([hook.errors, plugin.errors], [[error], [error]]);
    assertEquals([system.facts.ok, system.isSettled, logged.calls.length], [1, true, 0]);
  });
}

Deno.test("E2: a failing key, predicate or shouldRetry is reported and stops nothing", async () => {
  const retry = { attempts: 2, shouldRetry: fail };
  for (
    const part of [{ key: fail }, {
      requirement: (req: { type: string }) => req.type === "BAD" && fail(),
    }, { retry, resolve: reject }]
  ) {
    const { errors, options } = harness();
    const module = faulty({
      constraints: { wanted },
      resolvers: { culprit: { ...idle, ...part } },
    });
    using system = await started(createSystem({ module, ...options }));
    assertStrictEquals(assertError(errors[0], "USER_CODE_FAILED").cause, boom);
    assertEquals([system.facts.ok, system.isSettled], [1, true]);
  }
});

Deno.test("E1: a status has the resolver's own error, and DirectiveError is an alias", async () => {
  const { server, system } = await loading();
  await server.calls[0].fail(boom);
  assertStrictEquals(system.status("LOAD").lastError, boom);
  assertStrictEquals(DirectiveError, SetpointError);
});

Deno.test("E1: anything can be thrown", async () => {
  for (const thrown of [undefined, null, 0, Symbol("s"), Object.create(null)]) {
    const { errors, options } = harness();
    const resolve = () => Promise.reject(thrown);
    const module = faulty({ constraints: { wanted }, resolvers: { r: { ...idle, resolve } } });
    using system = await started(createSystem({ module, ...options }));
    assertStrictEquals(only(errors).cause, thrown);
    assertEquals(system.status("BAD").hasError, true);
  }
});

Deno.test("E2: when nobody listens, the error goes to console.error", async () => {
  using logged = stub(console, "error");
  const module = faulty({ effects: { culprit: { run: fail } } } as object);
  using _system = await started(createSystem({ module, plugins: [{ onStart() {} }] }));
  assertError(
    only(logged.calls).args.find((arg) => arg instanceof Error),
    "USER_CODE_FAILED",
    "culprit",
  );
});

Deno.test("E2: failing plugin hooks and async listeners are reported, and the rest go on", async () => {
  for (const broken of [fail, reject]) {
    const { errors, options } = harness();
    const seen: string[] = [];
    const plugins = [{ name: "flaky", onFactSet: broken }, {
      onFactSet: () => void seen.push("plugin"),
    }];
    using system = await started(createSystem({ module: counter, plugins, ...options }));
    errors.length = seen.length = 0;
    system.watch("count", broken);
    system.facts.count = 1;
    await flush();
    assertEquals(errors.map(({ source }) => source).sort(), ["listener", "plugin"], broken.name);
    assertEquals([errors.find((e) => e.source === "plugin")!.sourceId, seen], ["flaky", [
      "plugin",
    ]]);
  }
});

Deno.test("E2: an error handler that fails is neither silent nor fatal", async () => {
  for (const onError of [fail, reject]) {
    using logged = stub(console, "error");
    const last = harness();
    using system = await started(createSystem({
      module: faulty({ effects: { e: { run: fail } }, hooks: { onError } } as object),
      errorBoundary: { onError },
      plugins: [{ onError }, { onError: last.onError }],
    }));
    assertEquals([system.facts.ok, last.errors[0].source], [1, "effect"]);
    assertEquals(logged.calls.length > 0, true);
  }
});

Deno.test("E3: a requirement with no resolver is reported once, and holds nothing up", async () => {
  const { errors, options } = harness();
  const module = createModule("m", {
    schema,
    constraints: { orphan: { when: (facts) => facts.n >= 0, require: { type: "NOBODY" } } },
  });
  using system = await started(createSystem({ module, ...options }));
  for (const n of [1, 2]) {
    system.facts.n = n;
    await system.settle();
  }
  assertError(only(errors), "NO_RESOLVER", "NOBODY", "orphan");
});

Deno.test("E3: a constraint that emits something other than a requirement is reported", async () => {
  for (const require of [() => "LOAD", () => ({ id: 1 }), () => [{ type: 5 }]]) {
    const { errors, options } = harness();
    const module = faulty({ constraints: { culprit: { ...wanted, require } } });
    using system = await started(createSystem({ module, ...options }));
    assertError(only(errors), "INVALID_REQUIREMENT", "culprit");
    assertEquals(system.facts.ok, 1);
  }
});

Deno.test("E3: mistakes that a definition shows throw before the system runs", () => {
  const build = (parts: object) => () =>
    createSystem({ module: createModule("m", { schema, ...parts }) });
  const after = (...names: string[]) => ({ ...wanted, after: names });
  assertFails(build({ constraints: { a: after("ghost") } }), "INVALID_SYSTEM", "ghost");
  assertFails(build({ constraints: { selfish: after("selfish") } }), "INVALID_SYSTEM", "selfish");
  assertFails(
    build({ constraints: { hen: after("egg"), egg: after("hen") } }),
    "INVALID_SYSTEM",
    "hen",
    "egg",
  );
  assertFails(
    build({ schema: { ...schema, derivations: { total: t.number() } } }),
    "INVALID_MODULE",
    "total",
  );
  assertFails(
    build({ constraints: { a: { ...wanted, deps: ["ghost"] } } }),
    "UNKNOWN_NAME",
    "ghost",
  );
  assertFails(build({ effects: { a: { run() {}, deps: ["ghost"] } } }), "UNKNOWN_NAME", "ghost");
  assertFails(build({ resolvers: { empty: { requirement: "X" } } }), "INVALID_MODULE", "empty");
  build({ schema: { ...schema, events: { unhandled: {} } } })().destroy();
});

Deno.test("E4: a snapshot is checked before any of it is applied", () => {
  using system = createSystem({ module: counter });
  let heard = 0;
  system.subscribe(["count"], () => heard++);
  const restore = (snapshot: unknown) => () => system.restore(snapshot as never);
  assertFails(restore({ version: 1, facts: { count: 5, label: 5 } }), "INVALID_FACT", "label");
  assertFails(restore({ version: 1, facts: { count: 5, ghost: 5 } }), "INVALID_FACT", "ghost");
  assertFails(restore({ version: 2, facts: { count: 5 } }), "NEWER_FORMAT", "2");
  for (
    const bad of [null, 5, "{}", [], { version: 1 }, { version: 1, facts: [5] }, { facts: {} }]
  ) {
    assertFails(restore(bad), "INVALID_SNAPSHOT");
  }
  assertEquals([{ ...system.facts }, heard], [{ count: 0, label: "" }, 0]);
});

Deno.test("E4: __proto__ stays data", () => {
  const module = createModule("m", { schema: { facts: { bag: t.object<object>() } } });
  using system = createSystem({ module });
  const hostile = '{"__proto__":{"polluted":true}}';
  system.restore(JSON.parse(`{"version":1,"facts":{"bag":${hostile}}}`));
  assertEquals(Object.keys(system.facts.bag), ["__proto__"]);
  assertFails(
    () => system.restore(JSON.parse(`{"version":1,"facts":${hostile}}`)),
    "INVALID_FACT",
    "__proto__",
  );
  assertEquals(["polluted" in {}, "polluted" in system.facts.bag], [false, false]);
});

Deno.test("E4: text that is too long or too deep is refused, with the limit named", () => {
  using system = createSystem({ module: counter, debug: { timeTravel: true } });
  for (const read of [parseSnapshot, (text: string) => system.debug!.import(text)]) {
    assertFails(() => read(" ".repeat(64 * 2 ** 20 + 1)), "UNREADABLE_TEXT", "64 MiB");
    const deep = assertFails(
      () => read("[".repeat(100_000) + "]".repeat(100_000)),
      "UNREADABLE_TEXT",
    );
    assertEquals(/1,?000/.test(deep.message), true, deep.message);
  }
});

Deno.test("E2: the rejection of an async init or event handler is reported", async () => {
  const { errors, options } = harness();
  const module = createModule("m", {
    schema: { facts: {} },
    init: () => Promise.reject(new Error("early")),
    events: { save: () => Promise.reject(new Error("late")) },
  });
  using system = createSystem({ module, ...options });
  system.events.save();
  await flush();
  assertEquals(
    errors.map(({ sourceId, cause }) => [sourceId, (cause as Error).message]),
    [["init", "early"], ["save", "late"]],
  );
});

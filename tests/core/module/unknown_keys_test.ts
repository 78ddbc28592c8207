import { assertEquals, assertStringIncludes } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule, createSystem, t, when } from "@setpoint/core";
import { devtoolsPlugin, loggingPlugin, persistencePlugin } from "@setpoint/core/plugins";
import { createTestSystem } from "@setpoint/core/testing";
import { createScope } from "../../../core/observe/mod.ts";
import { only } from "../../support/harness.ts";

const schema = { facts: { n: t.number() } };
const module = createModule("m", { schema });
const define = (parts: object) => createModule("m", { schema, ...parts });
const resolver = (more: object) =>
  define({ resolvers: { load: { requirement: "A", resolve() {}, ...more } } });
const constraint = (more: object) =>
  define({ constraints: { loaded: { when() {}, require: null, ...more } } });
const system = (more: object) => createSystem({ module, ...more });

function warningsOf(action: () => unknown): string[] {
  using warn = stub(console, "warn");
  action();
  return warn.calls.map(({ args }) => String(args[0]));
}

const MISTAKES: [(given: object) => unknown, string, Record<string, string>][] = [
  [define, 'Module "m"', { constraint: "constraints", derived: "derive", effect: "effects" }],
  [(hooks) => define({ hooks }), "hooks", { onstart: "onStart" }],
  [constraint, '"loaded"', { debounceMs: "debounce", priorty: "priority", evry: "every" }],
  [resolver, '"load"', { retries: "retry", timeoutMs: "timeout", ratelimit: "rateLimit" }],
  [(retry) => resolver({ retry }), "retry", { maxAttempts: "attempts", dealy: "delay" }],
  [(more) => define({ effects: { log: { run() {}, ...more } } }), '"log"', { dep: "deps" }],
  [system, "createSystem", { plugin: "plugins", initialState: "initialFacts", tickms: "tickMs" }],
  [(debug) => system({ debug }), "debug", { timetravel: "timeTravel" }],
  [(errorBoundary) => system({ errorBoundary }), "errorBoundary", { onErorr: "onError" }],
  [(more) => persistencePlugin({ key: "k", ...more }), "persistence", { exlude: "exclude" }],
  [(more) => system({}).watch("n", () => {}, more), "watch", { equals: "equalityFn" }],
  [(more) => system({}).when(() => true, more), "when", { timeoutMs: "timeout" }],
  [loggingPlugin, "logging", { logLevel: "level" }],
  [devtoolsPlugin, "devtools", { max: "maxEvents" }],
];

Deno.test("I5: an unknown key is named with its owner and the nearest known key", () => {
  for (const [make, owner, keys] of MISTAKES) {
    for (const [key, nearest] of Object.entries(keys)) {
      const warning = only(warningsOf(() => make({ [key]: 1 })));
      for (const part of [owner, `"${key}"`, `is "${nearest}"`]) {
        assertStringIncludes(warning, part);
      }
    }
  }
});

Deno.test("I5: batch with no batch function warns, unless it is turned off", () => {
  assertStringIncludes(only(warningsOf(() => resolver({ batch: {} }))), '"resolveBatch"');
  assertEquals(warningsOf(() => resolver({ batch: { enabled: false } })), []);
  assertEquals(warningsOf(() => resolver({ batch: { maxSize: 2 }, resolveBatch() {} })), []);
});

Deno.test("I5: what the library itself adds to definitions and options is known", () => {
  const warnings = warningsOf(() => {
    define({ constraints: { built: when(() => true).require(null).withPriority(1) } });
    createScope(module, { facts: ["n"], derived: [], status: true });
    createTestSystem({ module, mocks: {} });
  });
  assertEquals(warnings, []);
});

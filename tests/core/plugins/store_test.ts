// The plugins on a store that has no features.
import { assertEquals } from "@std/assert";
import { createModule, createStore, t } from "@setpoint/core";
import {
  type DevtoolsHandle,
  devtoolsPlugin,
  graphOf,
  loggingPlugin,
  performancePlugin,
  tracingPlugin,
} from "@setpoint/core/plugins";
import { query } from "@setpoint/core/query";
import { queryLines } from "../../../core/plugins/devtools/queries.ts";
import { runtimeOf } from "../../../core/store/mod.ts";
import { assertFails, harness, untyped } from "../../support/harness.ts";

const prefs = createModule("prefs", {
  schema: { facts: { size: t.number().default(12) } },
  derive: { isLarge: (facts) => facts.size > 16 },
  events: { grow: (facts) => void (facts.size += 8) },
});

Deno.test("store: logging shows its events and changes", () => {
  const lines: string[] = [];
  const log = (message: string) => lines.push(message);
  const logger = { debug: log, info: log, warn: log, error: log };
  using store = createStore({ module: prefs, plugins: [loggingPlugin({ logger, prefix: "" })] });
  store.start();
  store.events.grow();
  assertEquals(lines, ["start", "event", "fact.set"]);
});

Deno.test("store: the devtools' handle has its events, and nothing to inspect", () => {
  using store = createStore({ module: prefs, plugins: [devtoolsPlugin()] });
  store.events.grow();
  const handle = untyped(globalThis).__SETPOINT__ as DevtoolsHandle;
  assertEquals(handle.getEvents("prefs").map(({ type }) => type), ["init", "event", "fact.set"]);
  assertEquals(handle.inspect(), { unmet: [], inflight: [], constraints: [], resolvers: [] });
});

Deno.test("store: Redux DevTools records it, and jumps back", () => {
  const states: string[] = [];
  let tell = (_message: object) => {};
  const connection = {
    init: (state: object) => states.push(JSON.stringify(state)),
    send: (_action: object, state: object) => states.push(JSON.stringify(state)),
    subscribe: (listener: typeof tell) => void (tell = listener),
  };
  untyped(globalThis).__REDUX_DEVTOOLS_EXTENSION__ = { connect: () => connection };
  const { errors, errorBoundary } = harness();
  using store = createStore({ module: prefs, plugins: [devtoolsPlugin()], errorBoundary });
  delete untyped(globalThis).__REDUX_DEVTOOLS_EXTENSION__;

  store.events.grow();
  assertEquals(states, ['{"size":12}', '{"size":20}']);
  tell({ type: "DISPATCH", payload: { type: "JUMP_TO_STATE" }, state: states[0] });
  assertEquals([store.facts.size, errors], [12, []]);
});

Deno.test("store: the devtools list the entries of a query that is in no module", async () => {
  const user = query((id: number) => Promise.resolve({ id }), { name: "user", staleMs: Infinity });
  using store = createStore();
  store.start();
  await store.use(user).load(7);
  const lines = queryLines(runtimeOf(store)).map(({ name, state, value }) => [name, state, value]);
  assertEquals(lines, [["user[7]", "fresh", { id: 7 }]]);
});

Deno.test("store: its graph has its facts and derivations", () => {
  using store = createStore({ module: prefs });
  assertEquals(graphOf(store).edges, [{
    from: "fact:size",
    to: "derivation:isLarge",
    kind: "reads",
  }]);
});

Deno.test("store: the plugins that measure runs ask for withConstraints", () => {
  const tracer = { startSpan: () => ({}) as never };
  for (const plugin of [performancePlugin(), tracingPlugin({ tracer })]) {
    const create = () => createStore({ module: prefs, plugins: [plugin] });
    assertFails(create, "MISSING_FEATURE", "withConstraints");
  }
});

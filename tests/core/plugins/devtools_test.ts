import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule, createSystem } from "@setpoint/core";
import { type DevtoolsHandle, devtoolsPlugin } from "@setpoint/core/plugins";
import { preview } from "../../../core/plugins/devtools/panel/text.ts";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { collect } from "../../support/heap.ts";
import { counter } from "../../support/modules.ts";

const scope = globalThis as { __SETPOINT__?: DevtoolsHandle; __DIRECTIVE__?: unknown };

const counting = (options?: Parameters<typeof devtoolsPlugin>[0]) =>
  createSystem({ module: counter, plugins: [devtoolsPlugin(options)], ...harness().options });

Deno.test("devtools: the handle lists systems until they are destroyed", () => {
  const first = counting();
  const second = counting({ name: "second", panel: true });
  const handle = scope.__SETPOINT__!;
  assertStrictEquals(scope.__DIRECTIVE__, handle);
  assertEquals(handle.getSystems(), ["counter", "second"]);
  assertStrictEquals(handle.getSystem("counter"), first);
  assertStrictEquals(handle.getSystem(), second);
  assertEquals(handle.inspect("counter"), first.inspect());
  second.destroy();
  const { getSystem, inspect, getEvents } = handle;
  assertEquals([getSystem("second"), inspect("second"), getEvents("second")], [null, null, []]);
  first.destroy();
  assertEquals(["__SETPOINT__" in scope, "__DIRECTIVE__" in scope], [false, false]);
});

Deno.test("devtools: an alias that is taken is left alone", () => {
  scope.__DIRECTIVE__ = "theirs";
  counting().destroy();
  assertEquals(scope.__DIRECTIVE__, "theirs");
  delete scope.__DIRECTIVE__;
});

Deno.test("devtools: a later system takes over a name, and the earlier can be collected", async () => {
  const forgotten = (() => new WeakRef(counting()))();
  const replaced = counting();
  using latest = counting();
  replaced.destroy();
  await collect();
  assertEquals(forgotten.deref(), undefined);
  assertStrictEquals(scope.__SETPOINT__!.getSystem("counter"), latest);
});

Deno.test("devtools: only the latest events are kept, in order", () => {
  using system = counting({ maxEvents: 3 });
  for (let i = 0; i < 100; i++) system.events.add({ by: 1 });
  const timestamp = harness().clock.now();
  assertEquals(scope.__SETPOINT__!.getEvents(), [
    { timestamp, type: "fact.set", data: { key: "count", value: 99, prev: 98 } },
    { timestamp, type: "event", data: { event: { type: "add", by: 1 } } },
    { timestamp, type: "fact.set", data: { key: "count", value: 100, prev: 99 } },
  ]);
  using _ = counting({ maxEvents: 0 });
  assertEquals(scope.__SETPOINT__!.getEvents(), []);
  for (const maxEvents of [-1, 1.5, Infinity]) {
    assertFails(() => devtoolsPlugin({ maxEvents }), "INVALID_OPTION", "maxEvents");
  }
});

Deno.test("devtools: an error is recorded, and still reaches the console", async () => {
  using logged = stub(console, "error");
  const module = createModule("m", {
    schema: { facts: {} },
    constraints: { wants: { when: () => true, require: { type: "UNKNOWN" } } },
  });
  using _ = await started(createSystem({ module, plugins: [devtoolsPlugin()] }));
  const event = only(scope.__SETPOINT__!.getEvents().filter(({ type }) => type === "error"));
  assertStrictEquals(only(logged.calls).args[0], assertError(event.data.error, "NO_RESOLVER"));
});

Deno.test("devtools: a preview names each kind of value, and calls no getter", () => {
  const value = {
    at: new Date(0),
    tags: new Set([1n]),
    byId: new Map([["a", undefined]]),
    bytes: new Uint8Array(2),
    get secret() {
      throw new Error("called");
    },
  };
  assertEquals(
    preview(value, 200),
    '{at: 1970-01-01T00:00:00.000Z, tags: Set(1) {1n}, byId: Map(1) {"a" => undefined}, ' +
      "bytes: [0, 0], secret: (getter)}",
  );
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  assertEquals(preview(proxy, 200), "(unreadable)");
});

Deno.test("devtools: a preview of any value is short", () => {
  const cycle: unknown[] = [];
  cycle.push(...Array(50).fill(cycle));
  for (const value of [cycle, "x".repeat(1e6), new Array(1e9), { ["k".repeat(1e6)]: cycle }]) {
    const text = preview(value, 100);
    assert(text.length < 200 && text.includes("…"), text);
  }
});

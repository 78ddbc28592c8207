import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { reactive } from "vue";
import { assertError, assertFails, only } from "../../support/harness.ts";
import { wired } from "./setup.ts";
import { OutOfStock, shop } from "./shop.ts";

/** What comes back of a value that the worker is sent and stores. */
async function roundTrip<T>(value: T): Promise<T> {
  using env = await wired({ module: shop });
  env.mirror.events.keep(value);
  await env.wire.drain();
  assertEquals(env.errors, []);
  return env.mirror.facts.extra as T;
}

Deno.test("what a structured clone keeps is kept", async () => {
  const value = {
    when: new Date(5),
    index: new Map([[{ id: 1 }, new Set([1n, NaN])]]),
    bytes: new Uint8Array([1, 2]),
    pattern: /a/g,
    nothing: undefined,
    holes: new Array(3),
  };
  assertEquals(await roundTrip(value), value);
  const cycle: unknown[] = [];
  cycle.push(cycle);
  const copy = await roundTrip(cycle);
  assertStrictEquals(copy[0], copy);
});

Deno.test('a "__proto__" key stays data', async () => {
  const copy = await roundTrip(JSON.parse('{"__proto__":{"admin":true}}'));
  assertEquals([Object.keys(copy), copy.admin], [["__proto__"], undefined]);
});

Deno.test("a framework's proxy crosses as its data", async () => {
  const data = { list: [{ id: 1 }], tags: new Set(["a"]) };
  assertEquals<unknown>(await roundTrip(reactive(data)), data);
});

Deno.test("errors inside values keep their fields, whatever hangs on them", async () => {
  const stock = Object.assign(new OutOfStock("none"), { status: 409, again: () => {} });
  stock.cause = stock;
  const [copy, aborted, several] = await roundTrip(
    [stock, new DOMException("stop", "AbortError"), new AggregateError([stock])] as const,
  );
  assertInstanceOf(copy, Error);
  assertEquals<unknown>(
    [copy.name, copy.code, copy.status, copy.again],
    ["OutOfStock", "E_STOCK", 409, "[function]"],
  );
  assertStrictEquals(copy.cause, copy);
  assertEquals([aborted.name, aborted.message, aborted.code], ["AbortError", "stop", 20]);
  assertStrictEquals(several.errors[0], copy);
});

Deno.test("a payload is copied when it is sent", async () => {
  using env = await wired({ module: shop });
  const payload = { by: 0 };
  while (payload.by++ < 3) env.mirror.events.add(payload);
  await env.wire.drain();
  assertEquals(env.mirror.facts.count, 6);
});

Deno.test("a value that cannot be cloned fails only its own call, and names the key", async () => {
  using env = await wired({ module: shop });
  const { mirror, wire } = env;
  mirror.events.add({ by: 1 });
  assertFails(() => mirror.facts.extra = { on: [() => {}] }, "NOT_CLONEABLE", '"extra"', '"on.0"');
  assertFails(() => mirror.events.keep(Symbol()), "NOT_CLONEABLE", 'event "keep"');
  const event = { type: "keep", cache: new WeakMap() } as const;
  assertFails(() => mirror.dispatch(event), "NOT_CLONEABLE", '"keep"', '"cache"');
  mirror.events.add({ by: 1 });
  await wire.drain();
  assertEquals([mirror.facts.count, mirror.facts.extra, env.errors], [2, undefined, []]);
});

Deno.test("a fact in the worker that cannot be cloned is reported, and reads as unset", async () => {
  using env = await wired({ module: shop, initialFacts: { extra: "old" } });
  const { mirror, system, wire } = env;
  Object.assign(system.facts, { extra: () => {}, count: 1 });
  await wire.drain();
  assertEquals([mirror.facts.extra, mirror.facts.count], [undefined, 1]);
  system.facts.extra = "new";
  await wire.drain();
  assertEquals(mirror.facts.extra, "new");
  assertError(only(env.errors), "NOT_CLONEABLE", 'fact "extra"');
});

Deno.test("a derivation that throws, or cannot be cloned, fails only those who read it", async () => {
  const module = createModule("picky", {
    schema: { facts: { n: t.number().default(0) } },
    derive: {
      scaler: ({ n }) => (by: number) => n * by,
      inverse({ n }) {
        if (n === 0) throw new RangeError("zero");
        return 1 / n;
      },
    },
  });
  using env = await wired({ module });
  const { mirror, wire } = env;
  assertFails(() => mirror.derive.scaler, "NOT_CLONEABLE", 'derivation "scaler"');
  assertThrows(() => mirror.derive.inverse, RangeError, "zero");
  mirror.facts.n = 2;
  await wire.drain();
  assertEquals([mirror.derive.inverse, env.errors], [0.5, []]);
});

Deno.test("a requirement whose payload cannot be cloned is still shown", async () => {
  const module = createModule("calling", {
    schema: { facts: {} },
    constraints: { always: { when: () => true, require: { type: "CALL", back: () => {} } } },
    resolvers: { call: { requirement: "CALL", resolve() {} } },
  });
  using env = await wired({ module });
  const { requirement } = only(env.mirror.inspect().unmet);
  assertEquals(requirement, { type: "CALL", back: "[function]" });
});

Deno.test("Vue leaves a mirror alone, and its methods work unbound", async () => {
  using env = await wired({ module: shop });
  assertStrictEquals<unknown>(reactive({ mirror: env.mirror }).mirror, env.mirror);
  const { dispatch, read, getSnapshot, destroy } = env.mirror;
  dispatch({ type: "add", by: 2 });
  await env.wire.drain();
  assertEquals([read("doubled"), getSnapshot().facts.count], [4, 2]);
  destroy();
  assert(env.mirror.isSettled);
});

Deno.test("a mirror has the types of its module", async () => {
  using env = await wired({ module: shop });
  const { mirror } = env;
  const total: number = mirror.derive.total;
  // @ts-expect-error: there is no such key.
  assertFails(() => mirror.read("totl"), "UNKNOWN_NAME");
  // @ts-expect-error: only the worker can start and stop its system.
  assertEquals([total, mirror.start], [0, undefined]);
});

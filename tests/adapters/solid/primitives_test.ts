import "../frameworks/dom.ts";
import { assertEquals, assertInstanceOf } from "@std/assert";
import { createSystem } from "@setpoint/core";
import { assertError, harness, only } from "../../support/harness.ts";
import { load } from "../frameworks/load.ts";
import { shop } from "../frameworks/modules.ts";
import type * as Client from "./client.ts";

const { catchError, createEffect, createRoot, useDerived, useFact, useSelector } = await load<
  typeof Client
>(new URL("client.ts", import.meta.url), "client");

const root = (setUp: () => void) => ({ [Symbol.dispose]: createRoot((end) => (setUp(), end)) });

Deno.test("an effect runs once for one change, and sees all of it", () => {
  using system = createSystem({ module: shop });
  const seen: number[][] = [];
  using _ = root(() => {
    const [count, double] = [useFact(system, "count"), useDerived(system, "double")];
    createEffect(() => seen.push([count(), double()]));
  });
  system.events.add();
  assertEquals(seen, [[0, 0], [1, 2]]);
});

Deno.test("an effect that keeps changing what it reads is stopped, and others go on", () => {
  const { options, errors } = harness();
  using system = createSystem({ module: shop, ...options });
  let other = 0;
  using _ = root(() => {
    const [count, getOther] = [useFact(system, "count"), useFact(system, "other")];
    createEffect(() => count() > 0 && system.events.add());
    createEffect(() => other = getOther());
  });
  system.events.add();
  assertError(errors[0], "RUNAWAY_LOOP");
  system.facts.count = 0;
  system.facts.other = 5;
  assertEquals(other, 5);
});

Deno.test("a selector's error goes to Solid's boundary, or else to the system's", () => {
  const { options, errors } = harness();
  using system = createSystem({
    module: shop,
    initialFacts: { items: { a: { name: "A" } } },
    ...options,
  });
  const caught: unknown[] = [];
  using _ = root(() => {
    catchError(() => useSelector(system, (state) => state.items.a.name), (e) => caught.push(e));
    useSelector(system, (state) => state.count > 0 && state.items.b.name);
  });
  system.facts.items = {};
  assertInstanceOf(only(caught), TypeError);
  system.events.add();
  assertInstanceOf(only(errors).cause, TypeError);
});

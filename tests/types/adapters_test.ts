// This file is checked by the compiler: a line that must not compile says so.

import { assertEquals } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import { ContextConsumer, ContextProvider } from "@lit/context";
import type { LitElement } from "lit";
import type { Accessor } from "solid-js";
import type { Readable } from "svelte/store";
import { type ComputedRef, type Ref, ref, type ShallowRef } from "vue";
import {
  createModule,
  createRequirementStatusPlugin,
  createSystem,
  type RequirementStatus,
  type System,
  type SystemView,
  t,
  type TypesOf,
} from "@setpoint/core";
import * as lit from "@setpoint/core/lit";
import * as react from "@setpoint/core/react";
import * as solid from "@setpoint/core/solid";
import * as svelte from "@setpoint/core/svelte";
import * as vue from "@setpoint/core/vue";
import { profile } from "../adapters/frameworks/modules.ts";

const cart = createModule("cart", {
  schema: {
    facts: { count: t.number(), user: t.object<{ name: string }>().nullable() },
    derivations: { total: t.number() },
    events: { set: { count: t.number() }, clear: {} },
  },
  derive: { total: (facts) => facts.count * 2, isEmpty: (facts) => facts.count === 0 },
  events: { set: (facts, { count }) => facts.count = count, clear: (facts) => facts.count = 0 },
});
const system = createSystem({ module: cart });
const nested = createSystem({ modules: { cart } });
const status = createRequirementStatusPlugin();

/** `is<Expected>()(value, true)` compiles if the value has exactly that type. */
const is = <Expected>() => <Actual>(_value: Actual, _same: IsExact<Actual, Expected>) => {};

export function useReactTypes(mirror: SystemView<TypesOf<typeof cart>>, unknown: System) {
  is<number>()(react.useFact(system, "count"), true);
  is<number>()(react.useFact(nested, "cart.count"), true);
  is<number>()(react.useFact(mirror, "count"), true);
  is<unknown>()(react.useFact(unknown, "count"), true);
  is<string>()(react.useFact<string>(unknown, "name"), true);
  is<{ total: number; isEmpty: boolean }>()(react.useDerived(system, ["total", "isEmpty"]), true);
  is<string | undefined>()(react.useSelector(system, (state) => state.user?.name), true);
  is<number>()(react.useSelector(nested, ({ cart }) => cart.count + cart.total), true);
  is<number>()(react.useSelector(system, (s) => s.count, (a, b) => a - b < 1), true);
  is<string>()(react.useSelector(system, (state) => state.user?.name, ""), true);
  is<string | null>()(react.useSelector(system, (state) => state.user?.name, null), true);
  // @ts-expect-error: an equality of the wrong type is not taken for a default.
  react.useSelector(system, (state) => state.count, (a: string, b: string) => a === b);
  is<RequirementStatus>()(react.useSuspenseRequirement(system, "LOAD"), true);
  is<Record<"A", RequirementStatus>>()(react.useSuspenseRequirement(system, ["A"]), true);
  is<RequirementStatus>()(react.useRequirementStatus(status, "LOAD"), true);
  is<Record<"A" | "B", RequirementStatus>>()(react.useRequirementStatus(nested, ["A", "B"]), true);
  is<react.ConstraintInfo[]>()(react.useConstraintStatus(system), true);
  is<react.ConstraintInfo | null>()(react.useConstraintStatus(system, "id"), true);
  react.useWatch(system, "isEmpty", (value) => is<boolean>()(value, true));
  react.useWatch(system, "fact", "count", (value) => is<number>()(value, true));
  react.useWatch<number>(system, "count", (value) => is<number>()(value, true));
  react.useEvents(nested).cart.set({ count: 1 });
  react.useDispatch(system)({ type: "set", count: 1 });
  react.useOptimisticUpdate(system, status, "SAVE").mutate({ count: 1 });
  react.useOptimisticUpdate(nested, "SAVE").mutate({ cart: { count: 1 } });

  const all = react.useModule(cart, { debug: { timeTravel: true }, status: true });
  is<boolean>()(all.derived.isEmpty, true);
  const some = react.useDirective(cart, { facts: ["count"], initialFacts: { count: 1 } });
  is<{ count: number }>()(some.facts, true);
  is<number>()(react.useFact(some.system, "count"), true);

  // @ts-expect-error: no such fact
  react.useFact(system, "cuont");
  // @ts-expect-error: a derivation is not a fact
  react.useFact(system, ["count", "total"]);
  // @ts-expect-error: a key needs its namespace
  react.useDerived(nested, "total");
  // @ts-expect-error: the type that is expected does not override the fact's
  const _text: string = react.useFact(system, "count");
  // @ts-expect-error: a selector only reads
  react.useSelector(system, (state) => state.count++);
  // @ts-expect-error: wrong payload
  react.useEvents(system).set({ count: "1" });
  // @ts-expect-error: wrong value
  react.useOptimisticUpdate(system).mutate({ count: "1" });
  // @ts-expect-error: not followed
  some.derived.total;
  // @ts-expect-error: the module needs a service
  react.useModule(profile);
}

export function useVueTypes(props: { system: typeof system }) {
  const _one: Ref<number | undefined> = vue.useFact(system, "count");
  const _given: Ref<number | undefined> = vue.useFact<number>(system, "count");
  const _many: ShallowRef<{ count: number }> = vue.useFact(system, ["count"]);
  const _all: ComputedRef<vue.ConstraintInfo[]> = vue.useConstraintStatus(system);
  const _inspect: ShallowRef<vue.InspectState> = vue.useInspect(system, { throttleMs: 200 });
  const _history: ShallowRef<vue.TimeTravelState | null> = vue.useTimeTravel(system);
  const _pending: Ref<boolean> = vue.useOptimisticUpdate(system, status, "SAVE").isPending;
  is<number>()(vue.useFact(ref(system), "count").value, true);
  is<number>()(vue.useFact(ref(system).value, "count").value, true);
  is<number>()(vue.useDerived(() => props.system, () => "total").value, true);
  is<boolean>()(vue.useDerived(system, ["total", "isEmpty"]).isEmpty.value, true);
  is<number>()(vue.useSelector(ref(nested), (state) => state.cart.total).value, true);
  is<number[]>()(vue.useSelector(system, (s) => [s.count], vue.shallowEqual).value, true);
  is<number>()(vue.useDirective(cart).derived.value.total, true);
  const typed = vue.createTypedHooks<typeof cart.schema>();
  is<number>()(typed.useDerived(system, "total").value, true);
  typed.useDispatch(system)({ type: "clear" });
  typed.useEvents(system).set({ count: 1 });
  // @ts-expect-error: no such fact
  typed.useFact(system, "cuont");
  // @ts-expect-error: no such fact
  vue.useFact(() => system, "cuont");
}

export function useSvelteAndSolidTypes() {
  is<Readable<number>>()(svelte.useFact(system, "count"), true);
  is<Readable<number>>()(svelte.createFactStore(nested, "cart.count"), true);
  is<Readable<{ total: number }>>()(svelte.createDerivedsStore(system, ["total"]), true);
  is<Readable<string>>()(svelte.useSelector<string>(system, (state) => state.user.name), true);
  is<Readable<{ total: number }>>()(
    svelte.useDirective(cart, { derived: ["total"] }).derived,
    true,
  );
  is<Readable<number>>()(svelte.createTypedHooks<typeof cart>().useFact(system, "count"), true);
  is<number>()(solid.useFact(() => system, "count")(), true);
  is<boolean>()(solid.useSelector(nested, (state) => state.cart.isEmpty)(), true);
  is<Accessor<string | null>>()(solid.useExplain(system, "LOAD"), true);
  // @ts-expect-error: no such derivation
  svelte.createDerivedStore(system, "count");
  // @ts-expect-error: no such key
  solid.useWatch(system, "cuont", () => {});
}

export function useLitTypes(host: LitElement) {
  is<number>()(new lit.FactController(host, system, "count").value, true);
  is<number>()(new lit.DerivedController<number>(host, system, "total").value, true);
  const _stats: Record<string, unknown> =
    new lit.DerivedController<Record<string, unknown>>(host, system, ["total", "isEmpty"]).value;
  const _named: lit.FactController<number> = lit.createFact(host, system, "count");
  const _built: lit.DerivedController<number> = new lit.DerivedController(host, system, "total");
  is<{ total: number }>()(lit.createDerived(host, () => system, ["total"]).value, true);
  is<string>()(lit.createDirectiveSelector(host, system, (s) => `${s.count}`).value, true);
  is<boolean | undefined>()(lit.createConstraintStatus(host, system, "id").value?.active, true);
  is<number>()(new lit.RequirementStatusController(host, status, "LOAD").value.inflight, true);
  is<number>()(lit.getDerived(system, "total")(), true);
  is<string>()(lit.getFact<string>(system, "name")(), true);
  new lit.WatchController(host, system, { kind: "fact", factKey: "count" }, (n) => n + 1);
  lit.createOptimisticUpdate(host, system, status, "SAVE").mutate({ count: 1 });
  is<number>()(lit.createModule(host, cart, { status: true }).system.read("count"), true);
  is<number>()(new lit.SystemController(host, cart).system.facts.count, true);
  is<number>()(
    new lit.SystemController(host, { module: cart, plugins: [] }).system.derive.total,
    true,
  );
  is<number>()(new lit.SystemController(host, { modules: { cart } }).system.facts.cart.count, true);
  is<number>()(lit.createTypedHooks<typeof cart>().createFact(host, system, "count").value, true);
  new ContextProvider(host, { context: lit.systemContext, initialValue: system });
  is<System | undefined>()(
    new ContextConsumer(host, { context: lit.directiveContext }).value,
    true,
  );
  // @ts-expect-error: no such fact
  new lit.FactController(host, system, "cuont");
  // @ts-expect-error: the module needs a service
  new lit.SystemController(host, { module: profile });
}

Deno.test("React, Svelte and Solid have every function that Vue has", () => {
  assertType<IsExact<Exclude<keyof typeof vue, keyof typeof solid>, "provideStore">>(true);
  const hooks = Object.keys(vue).filter((name) => name !== "provideStore");
  for (const adapter of [react, svelte, solid]) {
    assertEquals(hooks.filter((name) => !(name in adapter)), []);
  }
});

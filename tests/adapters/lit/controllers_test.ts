import { rendered } from "../frameworks/dom.ts";
import { assertEquals, assertStrictEquals } from "@std/assert";
import { createStore, createSystem } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import { followersOf } from "../frameworks/followers.ts";
import { load } from "../frameworks/load.ts";
import { shop } from "../frameworks/modules.ts";
import type * as Client from "./client.ts";

// The events of `@lit/context` extend the global class, and the DOM takes only its own.
globalThis.Event = document.defaultView!.Event;

const lit = await load<typeof Client>(new URL("client.ts", import.meta.url), "client");

let defined = 0;

async function attach<E extends HTMLElement>(Element: new () => E): Promise<E> {
  customElements.define(`test-${defined++}`, Element);
  const element = document.body.appendChild(new Element());
  await rendered();
  return element;
}

const textOf = (element: HTMLElement) => element.shadowRoot!.textContent;

Deno.test("an element is right on first render, and catches up when attached again", async () => {
  using system = createSystem({ module: shop, initialFacts: { count: 3 } });
  const renders: number[] = [];
  const heard: number[][] = [];
  const element = await attach(
    class extends lit.LitElement {
      count = new lit.FactController(this, system, "count");
      watch = new lit.WatchController(this, system, "count", (...both) => heard.push(both));
      override render = () => (renders.push(this.count.value), this.count.value);
    },
  );
  element.remove();
  system.events.add();
  system.events.add();
  await rendered();
  assertEquals([renders, heard, followersOf(system, "count")], [[3], [], 0]);
  document.body.append(element);
  await rendered();
  assertEquals([textOf(element), heard], ["5", [[5, 3]]]);
  system.events.add();
  await rendered();
  assertEquals([renders, heard.length], [[3, 5, 6], 2]);
});

Deno.test("a value keeps its identity when the element updates for another reason", async () => {
  using system = createSystem({ module: shop });
  const element = await attach(
    class extends lit.LitElement {
      listed = lit.createDerived(this, system, ["double"]);
      built = lit.createSelector(this, system, (state) => [state.count]);
    },
  );
  const [listed, built] = [element.listed.value, element.built.value];
  element.requestUpdate();
  await rendered();
  assertStrictEquals(element.listed.value, listed);
  assertStrictEquals(element.built.value, built);
});

Deno.test("a system may be a property that is set after the element is attached", async () => {
  using system = createSystem({ module: shop });
  const heard: number[] = [];
  const element = await attach(
    class extends lit.LitElement {
      static override properties = { system: {} };
      declare system: typeof system;
      count = lit.createFact(this, () => this.system, "count");
      watch = lit.createWatch(this, () => this.system, "count", (count) => heard.push(count));
      override render = (): unknown => this.system ? this.count.value : "none";
    },
  );
  element.system = system;
  await rendered();
  system.events.add();
  await rendered();
  assertEquals([textOf(element), heard], ["1", [1]]);
});

Deno.test("an element's own system runs while it is attached, and keeps its facts", async () => {
  const element = await attach(
    class extends lit.LitElement {
      own = new lit.ModuleController(this, shop, { status: true });
      plain = new lit.SystemController(this, shop);
      nested = new lit.SystemController(this, { modules: { shop }, debug: { timeTravel: true } });
      override render = () => this.own.derived.double;
    },
  );
  const { own, plain, nested } = element;
  const running = () => [own, plain, nested].map(({ system }) => system.isRunning);
  own.events.add();
  nested.system.events.shop.add();
  await rendered();
  assertEquals([textOf(element), lit.useTimeTravel(nested.system)?.canUndo], ["2", true]);
  element.remove();
  assertEquals(running(), [false, false, false]);
  document.body.append(element);
  assertEquals([running(), own.facts.count], [[true, true, true], 1]);
  assertEquals(own.statusPlugin?.getStatus("ANY").pending, 0);
  element.remove();
});

Deno.test("getters read on demand, and the older names are the same things", () => {
  using system = createSystem({ module: shop });
  const [count, double] = [lit.getFact(system, "count"), lit.getDerived(system, "double")];
  lit.useEvents(system).add();
  lit.useDispatch(system)({ type: "add" });
  assertEquals([count(), double()], [2, 4]);
  assertStrictEquals(lit.DirectiveSelectorController, lit.SelectorController);
  assertStrictEquals(lit.createDirectiveSelector, lit.createSelector);
  assertStrictEquals(lit.directiveContext, lit.systemContext);
});

Deno.test("a provider from @lit/context has its store started, and may change it", async () => {
  const greeting = query((_: void, { services }) => services.name as string);
  using first = createStore({ services: { name: "Ada" } });
  using second = createStore({ services: { name: "Bo" } });
  const parent = await attach(
    class extends lit.LitElement {
      provider = new lit.ContextProvider(this, { context: lit.storeContext, initialValue: first });
    },
  );
  class Child extends lit.LitElement {
    greeting = lit.createQuery(this, greeting);
    override render = () => this.greeting.value.data;
  }
  customElements.define("test-greeting", Child);
  const child = parent.appendChild(new Child());
  await rendered();
  assertEquals(textOf(child), "Ada");
  parent.provider.setValue(second);
  await rendered();
  assertEquals(textOf(child), "Bo");
});

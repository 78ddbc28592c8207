import { rendered } from "../frameworks/dom.ts";
import { assertEquals } from "@std/assert";
import { derived, get } from "svelte/store";
import { createStore, createSystem } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import {
  createDerivedsStore,
  createDerivedStore,
  createFactStore,
  createInspectStore,
} from "@setpoint/core/svelte";
import { followersOf } from "../frameworks/followers.ts";
import { clientOf, load } from "../frameworks/load.ts";
import { shop } from "../frameworks/modules.ts";

type Mount = (target: Element, props: object) => () => void;

const { mountLegacy, mountCart } = await load<{ mountLegacy: Mount; mountCart?: Mount }>(
  clientOf("svelte"),
  "client",
);

Deno.test("stores work outside components, and follow only while subscribed", () => {
  using system = createSystem({ module: shop });
  const count = createFactStore(system, "count");
  const heard: number[] = [];
  const stop = derived(count, (count) => -count).subscribe((value) => heard.push(value));
  system.events.add();
  stop();
  system.events.add();
  assertEquals([heard, followersOf(system, "count"), get(count)], [[-0, -1], 0, 2]);
  assertEquals(get(createDerivedStore(system, "double")), 4);
  assertEquals(get(createDerivedsStore(system, ["double"])), { double: 4 });
  assertEquals(get(createInspectStore(system)).unmet, []);
});

Deno.test("a component without runes works too", async () => {
  using system = createSystem({ module: shop });
  const target = document.body.appendChild(document.createElement("div"));
  const unmount = mountLegacy(target, { system, module: shop });
  await rendered();
  target.querySelector("button")!.click();
  await rendered();
  assertEquals(target.textContent, "1 8");
  unmount();
  assertEquals(followersOf(system, "count"), 0);
});

// Svelte 4 has no runes.
Deno.test(
  "useQuery in $derived sees a change inside a $state",
  { ignore: !mountCart },
  async () => {
    using store = createStore();
    const total = query(({ ids }: { ids: number[] }) => ids.length);
    const target = document.body.appendChild(document.createElement("div"));
    const unmount = mountCart!(target, { store, total });
    const shown: string[] = [];
    for (const button of target.querySelectorAll("button")) {
      await rendered();
      button.click();
      await rendered();
      shown.push(target.querySelector("p")!.textContent);
    }
    unmount();
    assertEquals(shown, ["1", "2"]);
  },
);

import { assertEquals, assertStrictEquals, assertStringIncludes } from "@std/assert";
import { createSSRApp, effectScope, isProxy, nextTick, reactive, ref, watch } from "vue";
import { renderToString } from "vue/server-renderer";
import { createStore, createSystem } from "@setpoint/core";
import {
  provideStore,
  useDerived,
  useDirective,
  useFact,
  useSelector,
  useStore,
  useWatch,
} from "@setpoint/core/vue";
import { assertFails } from "../../support/harness.ts";
import { followersOf } from "../frameworks/followers.ts";
import { profile, shop } from "../frameworks/modules.ts";

Deno.test("composables work in an effect scope with no component, and end with it", () => {
  using system = createSystem({ module: shop });
  const heard: unknown[] = [];
  const scope = effectScope();
  const own = scope.run(() => {
    watch(useDerived(system, "double"), (double) => heard.push(double), { flush: "sync" });
    useWatch(system, "count", (count) => heard.push(`count ${count}`));
    return useDirective(shop);
  })!;
  system.events.add();
  own.events.add();
  assertEquals([heard.toSorted(), own.derived.value.double], [[2, "count 1"], 2]);
  assertStrictEquals(own.system.isRunning, true);
  scope.stop();
  assertEquals([followersOf(system, "count"), followersOf(system, "double")], [1, 0]);
  assertFails(own.system.start, "DESTROYED");
});

Deno.test("a fact's ref can be set, as v-model does, and no other", () => {
  using system = createSystem({ module: shop });
  useFact(system, "count").value = 3;
  assertEquals(system.facts.count, 3);
  assertFails(() => Reflect.set(useDerived(system, "double"), "value", 1), "READ_ONLY");
  assertFails(() => Reflect.set(useFact(system, ["count"]), "value", 1), "READ_ONLY");
});

Deno.test("a list of keys can be destructured into refs", () => {
  using system = createSystem({ module: shop });
  const { double, isBig } = useDerived(system, ["double", "isBig"]);
  assertEquals([double.value, isBig.value], [0, false]);
  system.facts.count = 10;
  assertEquals([double.value, isBig.value], [20, true]);
});

Deno.test("keys and selectors follow refs at once, and nothing is wrapped", async () => {
  using system = createSystem({ module: shop, initialFacts: { count: 1, other: 2 } });
  const key = ref<"count" | "other">("count");
  const held = reactive({
    fact: useFact(ref(system), key),
    picked: useSelector(system, (state) => state[key.value]),
    items: useFact(system, "items"),
  });
  key.value = "other";
  assertEquals([held.fact, held.picked, isProxy(held.items)], [2, 2, false]);
  await nextTick();
  assertEquals(followersOf(system, "count"), 0);
});

Deno.test("on the server, a ref that was read before an await is fresh after it", async () => {
  const services = { load: () => Promise.resolve("Ada") };
  using system = createSystem({ module: profile, services, initialFacts: { id: 1 } });
  system.start();
  const app = createSSRApp({
    async setup() {
      const name = useFact(system, "name");
      if (!name.value) await system.settle();
      return () => name.value;
    },
  });
  assertStringIncludes(await renderToString(app), "Ada");
});

Deno.test("a store can be given to a whole app, or to the providing component itself", async () => {
  using forApp = createStore();
  using own = createStore();
  const found: unknown[] = [];
  const app = createSSRApp({
    setup() {
      found.push(useStore());
      provideStore(own);
      found.push(useStore());
      return () => "";
    },
  });
  provideStore(forApp, app);
  await renderToString(app);
  assertEquals([found[0] === forApp, found[1] === own, forApp.isRunning], [true, true, false]);
  assertFails(() => provideStore(own), "NO_PROVIDER", "app");
  assertFails(useStore, "NO_PROVIDER", "provideStore");
});

import { assertEquals } from "@std/assert";
import { effectScope, ref, watch } from "vue";
import { createModule, createStore } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import { useQuery } from "@setpoint/core/vue";
import { flush } from "../../support/clock.ts";
import { harness } from "../../support/harness.ts";

Deno.test("a watcher that asks for the next page after each response is no loop", async () => {
  const { errors, options } = harness();
  const page = query((number: number) => ({ next: Math.min(number + 1, 110) }));
  const module = createModule("pages", { schema: { facts: { page } } });
  using store = createStore({ module, ...options });
  store.start();
  const number = ref(1);
  const scope = effectScope();
  scope.run(() => {
    watch(useQuery(store, "page", number).data, (data) => {
      if (data) number.value = data.next;
    });
  });
  await flush();
  scope.stop();
  assertEquals([errors, number.value], [[], 110]);
});

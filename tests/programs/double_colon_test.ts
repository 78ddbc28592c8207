// Programs from Directive write "ns::key" for "ns.key".

import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { createModule, createSystem, isSnapshotExpired, t, validateSnapshot } from "@setpoint/core";
import { createTestSystem } from "@setpoint/core/testing";
import { wiredModules } from "../adapters/worker/setup.ts";
import { MemoryStorage, persisted } from "../core/plugins/persistence/support.ts";
import { flush } from "../support/clock.ts";
import { assertFails, harness, started } from "../support/harness.ts";

const me = createModule("me", {
  schema: { facts: { theme: t.string().default("light"), pin: t.string().default("") } },
  derive: { isDark: (facts) => facts.theme === "dark", secret: (facts) => facts.pin },
  events: { darken: (facts) => facts.theme = "dark" },
  constraints: { checked: { when: (facts) => facts.pin, require: { type: "CHECK" } } },
  resolvers: { check: { requirement: "CHECK", resolve: () => Promise.reject(new Error("no")) } },
  effects: { log: { run() {}, deps: ["self::pin"] } },
});
const page = createModule("page", {
  schema: { facts: {} },
  constraints: {
    shown: { when: () => 0, require: null, after: ["me::checked"], deps: ["me::pin"] },
  },
});

Deno.test("ns::key names facts, derivations, events, parts and requirements", async () => {
  const { options, errors } = harness();
  using system = await started(
    createSystem({ modules: { page, me }, initialFacts: { "me::pin": "1" }, ...options }),
  );
  const heard: unknown[] = [];
  system.watch("me::isDark", (isDark: boolean) => heard.push(isDark));
  system.subscribe(["me::*"], () => heard.push("any"));
  system.dispatch({ type: "me::darken" });
  assertEquals([system.read("me::theme").length, heard.sort()], [4, ["any", true]]);
  assertFails(() => system.read("me::them"), "UNKNOWN_NAME", "me::them");

  assertStrictEquals(system.status("me::CHECK"), system.status("me.CHECK"));
  assert(system.explain("me::CHECK")!.includes("failed"));
  system.retry("me::CHECK");
  await flush();
  assertEquals(errors.length, 2);
  system.constraints.disable("me::checked");
  system.effects.disable("me::log");
  assert(!system.constraints.isEnabled("me.checked") && !system.effects.isEnabled("me.log"));

  system.restore({ version: 1, facts: { "me::pin": "2" } });
  assertEquals(system.facts.$store.get("me::pin" as "me.pin"), "2");
  const chosen = { excludeDerivations: ["me::secret"], includeFacts: ["me::theme"] };
  assertEquals(system.getDistributableSnapshot(chosen).data, {
    "me.isDark": true,
    "me.theme": "dark",
  });
});

Deno.test("ns::key is read from storage, and keeps a fact out of it", async () => {
  const storage = new MemoryStorage('{"me::theme":"dark","late::theme":"blue"}');
  const { options, plugin, errors } = persisted(storage, { exclude: ["me::pin", "late::pin"] });
  using system = createSystem({ modules: { me }, ...options });
  const { facts } = system.registerModule("late", me);
  facts.me.pin = facts.late.pin = "4711";
  facts.me.theme += "er";
  await plugin.flush();
  assertEquals([storage.facts, errors], [{ "me.theme": "darker", "late.theme": "blue" }, []]);
});

Deno.test("ns::key works on a mirror, and in a test system", async () => {
  using env = await wiredModules({ modules: { me }, ...harness().options });
  env.mirror.dispatch({ type: "me::darken" });
  env.mirror.facts.me.pin = "1";
  await env.wire.drain();
  await env.poll();
  assertEquals([env.mirror.read("me::isDark"), env.mirror.status("me::CHECK").failed], [true, 1]);

  using tested = createTestSystem({ modules: { me }, mocks: { resolvers: { "me::CHECK": {} } } });
  tested.facts.me.pin = "1";
  await started(tested);
  tested.assertFactSet("me::pin", "1");
  tested.assertResolverCalled("me::CHECK", 1);
  assertEquals(tested.status("me.CHECK").failed, 0);
});

Deno.test("ns::key works in history and run", async () => {
  const history = { exclude: ["me::pin"] };
  using system = await started(createSystem({ modules: { me }, history, ...harness().options }));
  Object.assign(system.facts.me, { theme: "dark", pin: "1" });
  await flush();
  system.history!.goBack();
  assertEquals({ ...system.facts.me }, { theme: "light", pin: "1" });
  await assertRejects(() => system.run({ type: "me::CHECK" }), Error, "no");
});

Deno.test("a name with :: in it that no module claims is left as it is", () => {
  const odd = createModule("odd", {
    schema: { facts: { "a::b": t.number().default(1) } },
    events: { "ui::click": (facts) => facts["a::b"]++ },
  });
  using system = createSystem({ modules: { odd } });
  system.dispatch({ type: "ui::click" });
  assertEquals([system.read("odd.a::b"), createSystem({ module: odd }).read("a::b")], [2, 1]);
});

Deno.test("a distributable snapshot needs no version", () => {
  const snapshot = { data: { plan: "pro" }, createdAt: 0, expiresAt: 10 };
  assertEquals([validateSnapshot(snapshot, 5).plan, isSnapshotExpired(snapshot, 10)], [
    "pro",
    true,
  ]);
});

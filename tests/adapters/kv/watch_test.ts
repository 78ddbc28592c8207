import { assertEquals } from "@std/assert";
import { durableSystems } from "@setpoint/core/kv";
import { flush } from "../../support/clock.ts";
import { box, intercepted, openKv, order, prefix, processAt, until } from "./support.ts";

Deno.test("watch gives the state now, after each change of the facts, and not once stopped", async () => {
  using kv = await openKv();
  const { options, asked, clock } = await processAt();
  const orders = durableSystems(kv, { module: order, ...options });
  const seen: unknown[] = [];
  const stop = orders.watch("a", (state) => seen.push(state && state.facts.status));
  await until(() => seen.length === 1);
  const running = orders.run("a", (system) => system.events.pay());
  for (const n of [0, 1]) {
    await until(() => seen.length === n + 2);
    await (await asked(n)).reply();
  }
  await running;
  await orders.delete("a");
  await until(() => seen.at(-1) === null);
  stop();
  await orders.run("a");
  assertEquals([seen, clock.waits], [[null, "due", "paid", null], []]);
});

Deno.test("onFailed hears of failed work, which the facts do not show", async () => {
  using kv = await openKv();
  const { options, asked } = await processAt();
  const orders = durableSystems(kv, { module: order, ...options });
  const failures: string[] = [];
  const stop = orders.watch("a", () => {}, { onFailed: ({ message }) => failures.push(message) });
  const running = orders.run("a", (system) => system.events.pay());
  await (await asked()).fail(new Error("declined"));
  assertEquals((await running).facts.status, "due");
  await until(() => failures.length > 0);
  stop();
  assertEquals(failures, ["declined"]);
});

Deno.test("a listener that throws and a read that fails are reported, and watching goes on", async () => {
  using kv = await openKv();
  const { options, errors, pass } = await processAt();
  let isDown = true;
  const flaky = intercepted(kv, () => isDown && Promise.reject(new Error("offline")));
  const stop = durableSystems(flaky, { module: box, ...options }).watch("a", (state) => {
    throw new Error(`saw ${state?.facts.count}`);
  });
  await pass(1000);
  await pass(1000);
  isDown = false;
  await pass(1000);
  await until(() => errors.length === 2);
  await durableSystems(kv, { module: box, prefix }).run("a", (system) => system.events.add());
  await until(() => errors.length === 3);
  stop();
  assertEquals(errors.map(({ code, cause }) => [code, (cause as Error).message]), [
    ["KV_FAILED", "offline"],
    ["USER_CODE_FAILED", "saw undefined"],
    ["USER_CODE_FAILED", "saw 1"],
  ]);
});

Deno.test("a stream that fails is reported at once, and polling takes over", async () => {
  using kv = await openKv();
  const { options, errors, pass, clock } = await processAt();
  const stream = new ReadableStream({ start: (it) => it.error(new Error("database is locked")) });
  const locked = { ...intercepted(kv, () => {}), watch: () => stream };
  const seen: unknown[] = [];
  const stop = durableSystems(locked, { module: box, ...options })
    .watch("a", (state) => seen.push(state && state.facts.count));
  await flush();
  assertEquals(errors.map(({ code }) => code), ["KV_FAILED"]);
  await until(() => seen.length === 1);
  await durableSystems(kv, { module: box, prefix }).run("a", (system) => system.events.add());
  await pass(1000);
  await until(() => seen.length === 2);
  stop();
  assertEquals([seen, clock.waits], [[null, 1], []]);
});

Deno.test("closing the database ends a watch, and leaves no timer", async () => {
  const kv = await openKv();
  const { options, errors, clock } = await processAt();
  await new Promise((seen) => durableSystems(kv, { module: box, ...options }).watch("a", seen));
  await until(() => clock.waits.length === 1);
  kv.close();
  await until(() => clock.waits.length === 0);
  assertEquals(errors, []);
});

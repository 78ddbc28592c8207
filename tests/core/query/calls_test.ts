/** A call's callbacks, and what becomes of a call on a bad network. */

import { assert, assertEquals } from "@std/assert";
import { Window } from "happy-dom";
import type { Loose } from "@setpoint/core";
import { mutation, query, setOnline } from "@setpoint/core/query";
import { assertError, only, track } from "../../support/harness.ts";
import { flush, follow, Server, storeOf, test } from "./support.ts";

const NO_ANSWER = new TypeError("Failed to fetch");

function setup(options: object = {}, storeOptions: object = {}) {
  const writes = new Server<string, unknown>();
  const keys: string[] = [];
  const definition = mutation((text: string, { idempotencyKey }) => {
    keys.push(idempotencyKey);
    return writes.ask(text);
  }, { name: "save", ...options });
  const app = storeOf(storeOptions);
  const save = app.use(definition);
  const states = () => save.calls.map((call: Loose) => call.state);
  const reload = () => setup(options, { initialFacts: app.store.getSnapshot().facts }) as Loose;
  return { ...app, save, writes, keys, states, reload };
}

/** A page whose `navigator.onLine` is false. */
function offlinePage() {
  const page = new Window();
  Object.defineProperty(page.navigator, "onLine", { value: false });
  Object.assign(globalThis, { document: page.document });
  return {
    async [Symbol.asyncDispose]() {
      delete (globalThis as Loose).document;
      await page.happyDOM.close();
    },
  };
}

test("callbacks hear of each outcome in order, once the call's patches have settled", async () => {
  const heard: unknown[] = [];
  using app = setup({
    onSuccess: (result: number, text: string, { idempotencyKey }: Loose) =>
      heard.push(["success", result, text, idempotencyKey, app.save.isPending]),
    onError: (error: Error, text: string) => heard.push(["error", error.message, text]),
    onSettled: (result: number, error: Error, text: string) =>
      heard.push(["settled", result, error?.message, text]),
  });
  for (const text of "ab") app.save.send(text);
  await flush();
  await app.writes.calls[1].fail("no");
  await app.writes.calls[0].reply(7);
  assertEquals(heard, [
    ["error", "no", "b"],
    ["settled", undefined, "no", "b"],
    ["success", 7, "a", app.keys[0], false],
    ["settled", 7, undefined, "a"],
  ]);
});

test("a callback that throws or rejects is reported, and fails no call", async () => {
  using app = setup({
    onSuccess() {
      throw new Error("thrown");
    },
    onSettled: () => Promise.reject(new Error("rejected")),
  });
  const sent = app.save.send("a");
  await flush();
  await app.writes.calls[0].reply(7);
  assertEquals([await sent, app.save.calls], [7, []]);
  assertError(app.errors[0], "USER_CODE_FAILED", '"save"', "thrown");
  assertError(app.errors[1], "USER_CODE_FAILED", '"save"', "rejected");
});

test("a call that is dropped before its bad patch is dealt with has no callback", async () => {
  const heard: unknown[] = [];
  using app = setup({
    optimistic: () => "no list",
    onSettled: (...outcome: unknown[]) => heard.push(outcome),
  });
  app.save.dismiss(app.save.send("a").id);
  await flush();
  assertEquals([heard, app.writes.calls], [[], []]);
  assertError(only(app.errors), "INVALID_MODULE", "optimistic");
});

test("callbacks run for a call that was restored", async () => {
  const heard: string[] = [];
  using before = setup({ onSuccess: (_: unknown, text: string) => heard.push(text) });
  before.save.send("a");
  using after = before.reload();
  await flush();
  await after.writes.calls[0].reply(0);
  assertEquals(heard, ["a"]);
});

test("a call that has waited and goes unanswered waits again, with backoff, and holds its queue", async () => {
  using offline = setup({ queue: () => 1 });
  setOnline(offline.store, false);
  for (const text of "ab") offline.save.send(text);
  await flush();
  using restored = offline.reload();
  setOnline(offline.store, true);
  for (const app of [offline, restored]) {
    await flush();
    for (const [index, wait] of [500, 1000, 2000].entries()) {
      await app.writes.calls[index].fail(NO_ANSWER);
      await app.store.settle();
      await app.clock.advance(wait - 1);
      assertEquals([app.writes.calls.length, app.save.calls[0].isPaused], [index + 1, true]);
      await app.clock.advance(1);
    }
    await app.writes.calls[3].reply(0);
    assertEquals([app.writes.inputs.join(""), new Set(app.keys).size, app.errors], [
      "aaaab",
      2,
      [],
    ]);
  }
});

test("such a call still fails if it is refused, and goes at once when the network returns", async () => {
  using app = setup();
  setOnline(app.store, false);
  app.save.send("a");
  await flush();
  setOnline(app.store, true);
  await flush();
  await app.writes.calls[0].fail(NO_ANSWER);
  setOnline(app.store, true);
  await flush();
  await app.writes.calls[1].fail(new Error("HTTP 400"));
  assertEquals([app.states(), app.clock.waits], [["failed"], []]);
});

test("a timeout is no answer either", async () => {
  using before = setup({ timeout: 100 });
  before.save.send("a");
  using app = before.reload();
  await app.clock.advance(100);
  assertEquals(app.states(), ["waiting"]);
  await app.clock.advance(500);
  assertEquals(app.writes.inputs, ["a", "a"]);
});

test("any other call that fails unanswered is still there after a reload, as failed", async () => {
  const withStatus = (status: number) => Object.assign(new Error(`HTTP ${status}`), { status });
  const axios = Object.assign(new Error("Network Error"), { code: "ERR_NETWORK" });
  const unanswered = [NO_ANSWER, axios, ...[408, 429, 502, 503, 504].map(withStatus)];
  for (const error of [...unanswered, withStatus(400), withStatus(500)]) {
    using before = setup();
    before.save.send("a");
    await flush();
    await before.writes.calls[0].fail(error);
    using after = before.reload();
    await flush();
    assertEquals([before.states(), after.writes.calls], [["failed"], []]);
    assertEquals(after.states(), unanswered.includes(error) ? ["failed"] : []);
    if (!unanswered.includes(error)) continue;
    assertEquals([after.save.calls[0].error.message, after.save.isPending], [error.message, false]);
    after.save.retry(before.keys[0]);
    await flush();
    await after.writes.calls[0].reply(0);
    assertEquals([after.keys, after.store.getSnapshot().facts.save.size], [before.keys, 0]);
  }
});

test("isUnanswered takes the place of the default", async () => {
  using app = setup({ isUnanswered: (error: Error) => error.message === "lost" });
  for (const text of "ab") app.save.send(text);
  await flush();
  await app.writes.calls[0].fail(NO_ANSWER);
  await app.writes.calls[1].fail(new Error("lost"));
  using after = app.reload();
  assertEquals(only<Loose>(after.save.calls).input, "b");
});

test("between attempts a call is waiting, and can be dismissed", async () => {
  using app = setup({ retry: { attempts: Infinity }, queue: () => 1 });
  const { seen } = follow(() => app.states()[0]);
  const sent = track(app.save.send("a"));
  await flush();
  await app.writes.calls[0].fail();
  await app.clock.advance(100);
  await app.writes.calls[1].fail();
  app.save.send("b");
  app.save.dismiss(app.keys[0]);
  await app.clock.advance(60_000);
  assertEquals(seen, [undefined, "waiting", "running", "waiting", "running", "waiting", "running"]);
  assertEquals(app.writes.inputs, ["a", "a", "b"]);
  assertError(sent.error, "CALL_DROPPED");
});

test("a stopped store starts no call, and goes on when it starts again", async () => {
  using app = setup({ concurrency: 1 });
  for (const text of "ab") app.save.send(text);
  await flush();
  app.store.stop();
  await app.writes.calls[0].reply(0);
  assertEquals([app.writes.inputs, app.states()], [["a"], ["waiting"]]);
  app.store.start();
  await flush();
  assertEquals(app.writes.inputs, ["a", "b"]);
});

test("while the page says offline, what waits is tried twice a minute, and an answer counts", async () => {
  await using _page = offlinePage();
  using app = setup();
  const item = app.use(query(() => "loaded"));
  app.save.send("a");
  for (let tries = 0; tries < 3; tries++) {
    await app.clock.advance(29_999);
    assertEquals([app.writes.calls.length, app.save.calls[0].isPaused], [tries, true]);
    await app.clock.advance(1);
    await (tries < 2 ? app.writes.calls[tries].fail(NO_ANSWER) : app.writes.calls[tries].reply(0));
  }
  assertEquals([await item.load(), app.save.calls, app.errors], ["loaded", [], []]);
});

test("a load that finds the page to be right is paused again, and shows no error", async () => {
  await using _page = offlinePage();
  const reads = new Server();
  using app = storeOf();
  const item = app.use(query(() => reads.ask()));
  follow(() => item.get());
  await app.clock.advance(30_000);
  await only(reads.calls).fail(NO_ANSWER);
  await app.clock.advance(29_000);
  assertEquals([item.get().isPaused, item.get().error, reads.calls.length], [true, null, 1]);
});

test("setOnline(false) is believed", async () => {
  await using _page = offlinePage();
  using app = setup();
  setOnline(app.store, false);
  app.save.send("a");
  await app.clock.advance(600_000);
  assertEquals(app.writes.calls, []);
});

test("queueing and draining applies each patch a fixed number of times", async () => {
  const COUNT = 500;
  let applied = 0;
  const total = query(() => 0);
  const add = mutation(() => {}, {
    optimistic: () => [total.patchAll((n) => {
      applied++;
      return n + 1;
    })],
    queue: () => 1,
  });
  using app = storeOf();
  const { seen } = follow(() => app.use(total).get().data);
  await flush();
  setOnline(app.store, false);
  for (let i = 0; i < COUNT; i++) app.use(add).send();
  await flush();
  setOnline(app.store, true);
  await app.store.settle();
  assertEquals([seen.at(-1), seen.length, app.errors], [COUNT, COUNT + 2, []]);
  assert(applied <= 3 * COUNT, `${applied} patches were applied`);
});

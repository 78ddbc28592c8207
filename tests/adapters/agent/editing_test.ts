// Ids, edits, regenerating, and going on after a failure.
import { assertEquals, assertNotEquals } from "@std/assert";
import { createSystem, parseSnapshot } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";
import { durableSystems } from "@setpoint/core/kv";
import { assertFails, harness, only } from "../../support/harness.ts";
import { openKv } from "../kv/support.ts";
import { HANG } from "./provider.ts";
import { answer, calls, delta, failing, scriptedModel, start, toolCall } from "./scripted.ts";
import { until } from "./support.ts";

const plain = createAgent("plain");

Deno.test("ids are unique, also beside a loaded transcript, and a repeated id is ignored", async () => {
  using it = start(plain);
  it.facts.messages = [{ role: "user", id: "user-1", text: "Loaded" }];
  await it.say("a");
  await it.say("b", { id: "mine" });
  await it.say("b", { id: "mine" });
  assertEquals(it.texts(), ["Loaded", "a", "Done.", "b", "Done."]);
  assertEquals(new Set(it.facts.messages.map(({ id }) => id)).size, 5);
});

Deno.test("regenerate answers the last message again, and takes no usage back", async () => {
  const agent = createAgent("shop", { tools: { find: { run: () => "found" } } });
  using it = start(agent, [answer("A"), calls(toolCall("find")), answer("B"), answer("C")]);
  it.events.regenerate();
  await it.say("a");
  await it.say("b");
  const [, , question, step] = it.facts.messages;
  it.events.regenerate();
  await it.system.settle();
  assertEquals([it.texts(), it.facts.usage.inputTokens], [["a", "A", "b", "C"], 40]);
  assertEquals(it.facts.messages[2].id, question.id);
  assertNotEquals(it.facts.messages[3].id, step.id);
});

Deno.test("regenerate works after a failure, after a stop, and in mid-stream", async () => {
  using it = start(plain, [failing("down"), [delta("One"), HANG], [delta("Two"), HANG]]);
  await it.say("a");
  it.events.regenerate();
  assertEquals([it.derive.status, it.derive.error], ["working", null]);
  await it.system.when(() => it.facts.draft === "One");
  it.events.stop();
  it.events.regenerate();
  await it.system.when(() => it.facts.draft === "Two");
  it.events.regenerate();
  await it.system.settle();
  assertEquals(it.texts(), ["a", "Done."]);
});

Deno.test("an edit drops what followed, unless a guard refuses it", async () => {
  const agent = createAgent("guarded", { guard: { input: [(text) => text !== "rude"] } });
  using it = start(agent, [answer("A"), answer("B"), answer("C"), answer("D")]);
  for (const text of ["a", "b", "c"]) await it.say(text);
  const replace = it.facts.messages[2].id!;
  await it.say("rude", { replace });
  assertEquals([it.texts().length, it.derive.error?.code], [6, "GUARD_REFUSED"]);
  await it.say("d", { replace });
  assertEquals([it.texts(), it.facts.messages[2].id], [["a", "A", "d", "D"], replace]);

  for (const replace of ["nope", it.facts.messages[1].id!]) {
    assertFails(() => it.events.send({ text: "e", replace }), "INVALID_EVENT", replace);
  }
});

Deno.test("an edit ends what waits for approval, and waits for a payment that has begun", async () => {
  const payment = Promise.withResolvers<string>();
  const tools = {
    pay: { cancel: "never", run: () => payment.promise },
    mail: { approve: true, run: () => "sent" },
  } as const;
  using it = start(createAgent("till", { tools }), [calls(toolCall("pay"), toolCall("mail"))]);
  it.events.send({ text: "a", id: "first" });
  await until(() => it.facts.turn.jobs.some(({ kind }) => kind === "started"));
  it.events.send({ text: "b", replace: "first" });
  assertEquals([it.derive.approvals, it.derive.queued, it.texts()[0]], [[], ["b"], "a"]);
  payment.resolve("paid");
  await it.system.settle();
  assertEquals(it.texts(), ["b", "Done."]);
});

Deno.test("a message that was stored with no id can be edited by its position", async () => {
  const stored = Deno.readTextFileSync(new URL("../../fixtures/agent_v1.json", import.meta.url));
  using it = start(plain);
  it.system.restore(parseSnapshot(stored));
  await it.say("Refund order 8", { replace: "#0" });
  assertEquals(it.texts(), ["Refund order 8", "Done."]);
});

Deno.test("retry() goes on with a failed turn, and keeps the results that it has", async () => {
  let runs = 0;
  const agent = createAgent("shop", { maxSteps: 2, tools: { find: { run: () => ++runs } } });
  using it = start(agent, [calls(toolCall("find")), failing("down"), failing("still down")]);
  await it.say();
  for (const status of ["failed", "idle", "idle"]) {
    it.system.retry();
    await it.system.settle();
    assertEquals(it.derive.status, status);
  }
  assertEquals([it.derive.answer, runs, it.requests.length, it.errors.length], ["Done.", 1, 4, 2]);
});

Deno.test("nothing but retry() runs a failed step again", async () => {
  using it = start(plain, () => failing("down"));
  await it.say();
  it.system.stop();
  it.system.start();
  it.events.approve({ id: "none" });
  await it.system.settle();

  using restored = start(plain);
  restored.system.restore(it.system.getSnapshot());
  await restored.system.settle();
  it.events.stop();
  await it.system.settle();
  assertEquals([it.requests.length, restored.requests.length], [1, 0]);
  assertEquals([restored.derive.status, restored.errors], ["failed", []]);
});

Deno.test("a message that is refused during a step that fails costs one more attempt at most", async () => {
  const rest = Promise.withResolvers<void>();
  const agent = createAgent("guarded", { guard: { input: [(text) => text !== "rude"] } });
  using it = start(agent, () => [delta("Hm"), rest.promise, ...failing("down")]);
  it.events.send({ text: "a" });
  await it.system.when(() => it.facts.draft);
  it.events.send({ text: "rude" });
  await it.system.when(() => it.derive.error);
  rest.resolve();
  await it.system.settle();
  assertEquals([it.requests.length <= 2, it.derive.error?.code], [true, "MODEL_FAILED"]);
});

Deno.test("the error boundary's retries of a failed turn are bounded", async () => {
  const model = scriptedModel(() => failing("down"));
  const { clock } = harness();
  const errorBoundary = { onResolverError: "retry", onError() {} } as const;
  using system = createSystem({ module: plain, services: { model }, clock, errorBoundary });
  system.start();
  system.events.send({ text: "Hello" });
  await clock.advance(600_000);
  await system.settle();
  assertEquals([system.derive.status, model.requests.length < 10], ["failed", true]);
});

Deno.test("a durable turn that failed is listed, and waits for retry()", async () => {
  using kv = await openKv();
  const model = scriptedModel([failing("down")]);
  const { errors, errorBoundary } = harness();
  const options = { module: plain, prefix: ["test"], services: { model }, errorBoundary };
  const chats = durableSystems(kv, options);
  await chats.run("a", ({ events }) => events.send({ text: "Hello" }));
  assertEquals((await chats.run("a")).derived.status, "failed");
  assertEquals((await chats.list({ state: "failed" })).ids, ["a"]);
  const { derived } = await chats.run("a", (system) => system.retry());
  assertEquals([derived.answer, only(errors).code], ["Done.", "MODEL_FAILED"]);
  assertEquals((await chats.list({ state: "failed" })).ids, []);
});

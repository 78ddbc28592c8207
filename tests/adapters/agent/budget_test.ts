import { assert, assertEquals } from "@std/assert";
import { createAgent } from "@setpoint/core/agent";
import { call, CUT, finish, HANG, refusal, usage } from "./provider.ts";
import { agentTest } from "./support.ts";

const tools = { again: { run: () => "ok" } };
const plain = createAgent("plain");

agentTest(
  "no call starts once the budget is spent, or may write more than is left",
  async (chat) => {
    const agent = createAgent("thrifty", { tools, budget: { tokens: 100 } });
    await using it = chat(agent, () => [call("again"), usage(30, 10)]);
    await it.say();
    assertEquals(it.requests.map((sent) => sent.max_tokens), [100, 60, 20]);
    assertEquals([it.derive.status, it.derive.error?.code], ["failed", "BUDGET_SPENT"]);
    assertEquals(it.results(), ["ok", "ok", "ok"]);

    it.events.reset();
    await it.say();
    assertEquals([it.requests.length, it.derive.error?.code], [3, "BUDGET_SPENT"]);
    assertEquals(it.facts.usage, { inputTokens: 90, outputTokens: 30 });
  },
);

agentTest("a large budget does not ask for more than a model can write", async (chat) => {
  for (const [settings, limit] of [[undefined, 4096], [{ maxOutputTokens: 9000 }, 9000]] as const) {
    await using it = chat(createAgent("rich", { budget: { tokens: 1e6 }, settings }), [["Hi"]]);
    await it.say();
    assertEquals(it.requests[0].max_tokens, limit);
  }
});

agentTest("a reply that the budget cuts off says so", async (chat) => {
  const agent = createAgent("thrifty", { budget: { tokens: 20 } });
  await using it = chat(agent, [["The answer is", finish("length"), usage(10, 20)]]);
  await it.say();
  assertEquals([it.derive.answer, it.derive.error?.code], [null, "BUDGET_SPENT"]);
  assertEquals(it.facts.messages.length, 2);
});

agentTest("a stream that is stopped counts by an estimate, at once and for good", async (chat) => {
  await using it = chat(plain, [["x".repeat(400), HANG]]);
  it.events.send({ text: "y".repeat(4000) });
  await it.system.when(() => it.facts.draft);
  it.events.stop();
  const { usage } = it.facts;
  assertEquals([Math.round(usage.inputTokens / 100), usage.outputTokens], [10, 100]);
  await it.system.settle();
  assertEquals([it.facts.usage, it.facts.streaming], [usage, {}]);
});

agentTest("a stream that ends early, times out or gives no totals counts too", async (chat) => {
  const text = "x".repeat(400);
  const agent = createAgent("hasty", { timeout: 1000 });
  await using it = chat(agent, [[text, CUT], [text, usage()], [text, usage(7)], [text, HANG]]);
  for (const total of [100, 200, 300]) {
    await it.say();
    assertEquals(it.facts.usage.outputTokens, total);
  }
  it.events.send({ text: "Hello" });
  await it.system.when(() => it.facts.draft);
  await it.clock.advance(1000);
  assertEquals([it.derive.error?.code, it.facts.draft], ["TIMEOUT", ""]);
  assertEquals(it.facts.usage.outputTokens, 400);
});

agentTest("usage never goes down, though an estimate was too high", async (chat) => {
  await using it = chat(plain, [["x".repeat(400), usage(1, 2)], ["x", usage(-5, -5)]]);
  const seen: number[] = [];
  it.system.watch("usage", (used) => seen.push(used.inputTokens + used.outputTokens));
  await it.say("y".repeat(4000));
  await it.say();
  assertEquals([seen.length, seen[0]], [2, 3]);
  assert(seen[1] > 1000);
});

agentTest("a request that is turned away costs nothing", async (chat) => {
  await using it = chat(plain, [refusal(401)]);
  await it.say();
  assertEquals(it.facts.usage, { inputTokens: 0, outputTokens: 0 });
});

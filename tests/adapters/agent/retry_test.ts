import { assert, assertEquals } from "@std/assert";
import { createAgent } from "@setpoint/core/agent";
import { assertError, only } from "../../support/harness.ts";
import { refusal } from "./provider.ts";
import { agentTest, linesOf, until } from "./support.ts";

const plain = createAgent("plain");

agentTest("only an error that says isRetryable is retried", async (chat) => {
  await using it = chat(plain, [refusal(400), refusal(500), refusal(503), refusal(502), ["Hi"]]);
  await it.say();
  assertEquals([it.requests.length, it.derive.error?.code], [1, "MODEL_FAILED"]);
  assertError(only(it.errors), "MODEL_FAILED", "status 400");

  it.events.send({ text: "Again" });
  assertEquals(it.derive.error, null);
  for (const wait of [1000, 2000]) {
    await until(() => it.clock.waits.length);
    assertEquals([it.clock.waits, it.derive.status], [[wait], "working"]);
    await it.clock.advance(wait);
  }
  await it.system.settle();
  assertEquals([it.requests.length, it.derive.status, it.errors.length], [4, "failed", 2]);
  await it.say();
  assertEquals([it.derive.answer, it.derive.status], ["Hi", "idle"]);
});

agentTest("Retry-After is honoured in each of its forms", async (chat) => {
  const date = new Date(Date.now() + 3_600_000).toUTCString();
  const cases: [HeadersInit, number, number][] = [
    [{ "retry-after": "90" }, 90_000, 90_000],
    [{ "retry-after-ms": "250", "retry-after": "1" }, 250, 250],
    [{ "retry-after": date }, 3_500_000, 3_600_000],
    [{ "retry-after": "soon" }, 1000, 1000],
  ];
  for (const [headers, least, most] of cases) {
    await using it = chat(plain, [refusal(429, headers), ["Hi"]]);
    it.events.send({ text: "Hello" });
    await until(() => it.clock.waits.length);
    const wait = only(it.clock.waits);
    assert(wait >= least && wait <= most, `${JSON.stringify(headers)} gave ${wait}`);
    await it.clock.advance(wait);
    await it.system.settle();
    assertEquals([it.derive.answer, it.errors], ["Hi", []]);
  }
});

agentTest("a stream that is retried does not repeat its text", async (chat) => {
  const overloaded = { error: { message: "overloaded" } };
  const agent = createAgent("stubborn", { retry: { shouldRetry: () => true } });
  await using it = chat(agent, [["Hel", overloaded], ["Hel", "lo"], ["Bye"]]);
  const drafts: string[] = [];
  it.system.watch("draft", (draft) => drafts.push(draft));
  it.events.send({ text: "Hi" });
  await until(() => it.clock.waits.length);
  await it.clock.advance(1000);
  await it.system.settle();
  assertEquals(drafts, ["Hel", "", "Hel", "Hello", ""]);
  assertEquals(it.facts.usage.outputTokens, 1 + 5);
  await it.say("Thanks");
  assertEquals(linesOf(it.requests[2]), ["user: Hi", "assistant: Hello", "user: Thanks"]);
});

agentTest("stop ends the wait for a retry", async (chat) => {
  await using it = chat(plain, [refusal(429)]);
  it.events.send({ text: "Hello" });
  await until(() => it.clock.waits.length);
  it.events.stop();
  await it.system.settle();
  assertEquals([it.clock.waits, it.derive.status, it.errors], [[], "idle", []]);
});

agentTest("a retry does not start once its first attempt has spent the budget", async (chat) => {
  const agent = createAgent("thrifty", {
    budget: { tokens: 50 },
    retry: { shouldRetry: () => true },
  });
  await using it = chat(agent, [["x".repeat(400), { error: { message: "overloaded" } }]]);
  it.events.send({ text: "Hi" });
  await until(() => it.clock.waits.length);
  await it.clock.advance(1000);
  assertEquals([it.derive.error?.code, it.requests.length], ["BUDGET_SPENT", 1]);
});

// What the model is told, and what is kept from it because a provider would refuse it.
import { assertEquals, assertStringIncludes } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import { z } from "zod";
import { createAgent } from "@setpoint/core/agent";
import { assertError, only } from "../../support/harness.ts";
import { anthropic, call, finish, HANG, reasoning, refusal } from "./provider.ts";
import { agentTest, chatOn, linesOf, until } from "./support.ts";

agentTest("instructions may be async, and are named if they fail", async (chat) => {
  const answers = [() => Promise.resolve("Be brief."), () => Promise.reject(new Error("no file"))];
  await using it = chat(createAgent("read", { instructions: () => answers.shift()!() }), [["Hi"]]);
  await it.say();
  await it.say();
  assertEquals(linesOf(only(it.requests)), ["system: Be brief.", "user: Hello"]);
  assertError(only(it.errors), "MODEL_FAILED", "The instructions failed: no file");
});

agentTest("a step that only thought or wrote blanks is left out of later prompts", async (chat) => {
  await using it = chat(createAgent("plain"), [[reasoning("Hm"), finish("length")], ["\n\n"], [
    "Hi",
  ]]);
  for (const text of ["a", "b", "c"]) await it.say(text);
  assertEquals(linesOf(it.requests[2]), ["user: a", "user: b", "user: c"]);
});

agentTest("half an emoji reaches no provider", async (chat) => {
  const cut = "😀😀".slice(0, 3);
  const tools = {
    read: { run: () => cut },
    fail: { run: () => Promise.reject(new Error("😀".repeat(1000))) },
    // Its longer name moves the cut of the message by one.
    fails: { run: () => Promise.reject(new Error("😀".repeat(1000))) },
  };
  await using it = chat(createAgent("plain", { tools }), [
    Object.keys(tools).map((name) => call(name)),
    [],
  ]);
  await it.say(cut);
  const lines = linesOf(it.requests[1]);
  assertEquals([lines[0], lines[2]], ["user: 😀\ufffd", "tool: 😀\ufffd"]);
  assertEquals(lines.filter((line) => !line.isWellFormed()), []);
});

agentTest("the model hears that a tool which was cut short may have acted", async (chat) => {
  let begun = 0;
  const run = () => (begun++, HANG);
  const agent = createAgent("shop", {
    tools: {
      pay: { cancel: "never", timeout: 1000, run },
      mail: { run },
      ask: { approve: true, run },
    },
  });
  await using it = chat(agent, [[call("pay"), call("mail"), call("ask")], []]);
  it.events.send({ text: "Hello" });
  await until(() => begun === 2);
  await it.clock.advance(1000);
  it.events.stop();
  await it.say();
  assertEquals(it.results(), ["TIMEOUT", "STOPPED", "STOPPED"]);
  const doubts = linesOf(it.requests[1]).slice(2, 5).map((line) => line.endsWith("taken effect."));
  assertEquals(doubts, [true, true, false]);
});

agentTest(
  "a result that JSON would make empty is an error, and an error is its text",
  async (chat) => {
    const results = [
      new Response("body"),
      { rows: Promise.resolve([]) },
      (function* () {})(),
      new ArrayBuffer(1),
      { error: new RangeError("too far") },
    ];
    const agent = createAgent("shop", {
      tools: { get: { concurrency: 1, run: () => results.shift() } },
    });
    await using it = chat(agent, [results.map(() => call("get")), []]);
    await it.say();
    assertEquals(it.results(), [...Array(4).fill("INVALID_RESULT"), {
      error: "RangeError: too far",
    }]);
    assertStringIncludes(linesOf(it.requests[1])[3], '"rows" is a Promise');
  },
);

Deno.test("a provider's own tools are offered beside the agent's", async () => {
  const search = {
    type: "provider",
    id: "anthropic.web_search_20250305",
    name: "web_search",
    args: {},
  };
  const agent = createAgent("shop", {
    settings: { tools: [search] },
    tools: { pay: { run() {} } },
  });
  await using it = chatOn(anthropic)(agent, [refusal(400)]);
  await it.say();
  const offered = only(it.requests).tools as unknown as { name: string }[];
  assertEquals(offered.map(({ name }) => name), ["web_search", "pay"]);
});

Deno.test("a provider that leaves out the schema of the answer is heard, once", async () => {
  using warn = stub(console, "warn");
  const chat = chatOn((baseURL) => createOpenAICompatible({ name: "bare", baseURL })("scripted"));
  await using it = chat(createAgent("shop", { output: z.object({}) }), () => ["{}"]);
  await it.say();
  await it.say();
  assertEquals(it.requests[0].response_format, { type: "json_object" });
  assertStringIncludes(only(warn.calls).args[0], "responseFormat");
});

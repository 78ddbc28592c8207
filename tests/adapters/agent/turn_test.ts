// A turn from send to answer: streaming, stops, and messages that come in between.
import { assert, assertEquals } from "@std/assert";
import { z } from "zod";
import { createAgent } from "@setpoint/core/agent";
import { assertFails } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { call, HANG } from "./provider.ts";
import { agentTest, linesOf, until } from "./support.ts";

const plain = createAgent("plain", { instructions: "Be brief.", settings: { temperature: 0.5 } });

function withSlowTool(cancel?: "never" | "stale", concurrency?: number) {
  const server = new Server<void, string>();
  const agent = createAgent("slow", {
    tools: { slow: { cancel, concurrency, run: (_, { signal }) => server.ask(undefined, signal) } },
  });
  return { server, agent };
}

agentTest("text streams into the draft, and then becomes the answer", async (chat) => {
  const rest = Promise.withResolvers<void>();
  await using it = chat(plain, [["Hel", "lo", rest.promise, " there"]]);
  assertEquals([it.derive.status, it.derive.answer, it.derive.error], ["idle", null, null]);
  it.events.send({ text: "Hi" });
  assertEquals(it.derive.status, "working");
  await it.system.when(() => it.facts.draft === "Hello");
  assert(it.system.status("MODEL").isLoading);
  rest.resolve();
  await it.system.settle();

  assertEquals([it.derive.status, it.derive.answer, it.facts.draft], ["idle", "Hello there", ""]);
  assertEquals(it.facts.messages, [{ role: "user", id: "user-1", text: "Hi" }, {
    role: "assistant",
    id: it.facts.messages[1].id,
    parts: [{ type: "text", text: "Hello there" }],
    finishReason: "stop",
    usage: { inputTokens: 10, outputTokens: 5, cacheReadTokens: 0, reasoningTokens: 0 },
    metadata: { scripted: {} },
  }]);
  assertEquals(it.facts.usage, { inputTokens: 10, outputTokens: 5 });
  assertEquals(linesOf(it.requests[0]), ["system: Be brief.", "user: Hi"]);
  assertEquals([it.requests[0].temperature, it.requests[0].max_tokens], [0.5, undefined]);
});

agentTest("a turn ends after maxSteps, and the next has as many again", async (chat) => {
  const agent = createAgent("busy", { maxSteps: 3, tools: { again: { run: () => "ok" } } });
  await using it = chat(agent, () => [call("again")]);
  await it.say();
  assertEquals([it.derive.status, it.derive.error?.code], ["failed", "TOO_MANY_STEPS"]);
  assertEquals(it.results(), ["ok", "ok", "ok"]);
  await it.say();
  assertEquals(it.requests.length, 6);
});

agentTest("stop hangs up on the model, and none of its text lands", async (chat) => {
  await using it = chat(plain, [["Once upon", HANG], ["Yes"]]);
  it.events.send({ text: "A story" });
  await it.system.when(() => it.facts.draft);
  it.events.stop();
  assertEquals([it.derive.status, it.facts.draft], ["idle", ""]);
  await until(() => it.counts.hangUps === 1);
  await it.say("Still there?");
  assertEquals(linesOf(it.requests[1]).slice(1), ["user: A story", "user: Still there?"]);
  assertEquals(it.errors, []);
});

agentTest("a listener may stop the agent from within any of its writes", async (chat) => {
  let runs = 0;
  const agent = createAgent("echo", { tools: { ping: { run: () => runs++ } } });
  for (let n = 1, isReached = true; isReached; n++) {
    await using it = chat(
      agent,
      ({ messages }) => messages.length === 1 ? ["a", call("ping")] : ["b"],
    );
    let writes = 0;
    let stopped: unknown;
    it.system.facts.$store.subscribeAll(() => {
      if (++writes !== n) return;
      it.events.stop();
      stopped = structuredClone({ ...it.facts, runs });
    });
    await it.say();
    isReached = writes >= n;
    if (isReached) assertEquals({ ...it.facts, runs }, stopped, `a stop at write ${n}`);
    await it.say();
    assertEquals([it.derive.status, it.errors], ["idle", []]);
  }
});

for (const cancel of [undefined, "stale"] as const) {
  agentTest(`stop aborts a tool with cancel: ${cancel}, and drops its result`, async (chat) => {
    const { server, agent } = withSlowTool(cancel);
    await using it = chat(agent, [[call("slow")], ["Fine"]]);
    it.events.send({ text: "Go" });
    await until(() => server.calls.length);
    it.events.send({ text: "This must not restart it" });
    await it.clock.advance(0);
    it.events.stop();
    await server.calls[0].reply("late");
    assertEquals([server.aborted, it.results(), it.derive.status], [[true], ["STOPPED"], "idle"]);
    await it.say();
    assertEquals(it.derive.answer, "Fine");
  });
}

agentTest("stop waits for a tool that is never cancelled, but starts no more", async (chat) => {
  const { server, agent } = withSlowTool("never", 1);
  await using it = chat(agent, [[call("slow"), call("slow")], ["Fine"]]);
  it.events.send({ text: "Go" });
  await until(() => server.calls.length);
  it.events.stop();
  assertEquals([it.derive.status, it.results()], ["working", ["STOPPED"]]);
  await server.calls[0].reply("paid");
  await it.system.settle();
  assertEquals([server.aborted, it.results()], [[false], ["STOPPED", "paid"]]);
  assertEquals([it.derive.status, it.requests.length], ["idle", 1]);
  await it.say();
  assertEquals(linesOf(it.requests[1])[2], "tool: paid");
});

agentTest("messages that are sent during a turn reach the model next, in order", async (chat) => {
  const { server, agent } = withSlowTool();
  const rest = Promise.withResolvers<void>();
  await using it = chat(agent, [[call("slow")], ["One", rest.promise], ["Two"]]);
  it.events.send({ text: "a" });
  await until(() => server.calls.length);
  it.events.send({ text: "b" });
  it.events.send({ text: "c" });
  assertEquals(it.derive.queued, ["b", "c"]);
  await server.calls[0].reply("done");
  await it.system.when(() => it.facts.draft);
  it.events.send({ text: "d" });
  rest.resolve();
  await it.system.settle();
  assertEquals(linesOf(it.requests[2]), [
    "user: a",
    "assistant: slow()",
    "tool: done",
    "user: b",
    "user: c",
    "assistant: One",
    "user: d",
  ]);
  assertEquals([it.derive.answer, it.derive.queued], ["Two", []]);
});

agentTest("a message that was waiting at a stop is kept, and gets no reply", async (chat) => {
  await using it = chat(plain, [["…", HANG]]);
  it.events.send({ text: "a" });
  await it.system.when(() => it.facts.draft);
  it.events.send({ text: "b" });
  it.events.stop();
  await it.system.settle();
  assertEquals(it.facts.messages, [{ role: "user", id: "user-1", text: "a" }, {
    role: "user",
    id: "user-3",
    text: "b",
  }]);
  assertEquals([it.derive.status, it.requests.length], ["idle", 1]);
});

agentTest("reset forgets the conversation, but not the usage or a payment", async (chat) => {
  const { server, agent } = withSlowTool("never");
  await using it = chat(agent, [[call("slow")], ["New"]]);
  it.events.send({ text: "Old" });
  await until(() => server.calls.length);
  it.events.reset();
  assertEquals([it.facts.messages, it.facts.usage.inputTokens], [[], 10]);
  it.events.send({ text: "Again" });
  await it.system.when(() => it.derive.answer);
  await server.calls[0].reply("paid");
  assertEquals([server.aborted, it.results(), it.derive.status], [[false], [], "idle"]);
  assertEquals(linesOf(it.requests[1]), ["user: Again"]);
});

agentTest("a snapshot from the middle of a step carries on in another system", async (chat) => {
  await using first = chat(plain, [["Half", HANG]]);
  first.events.send({ text: "Hi" });
  await first.system.when(() => first.facts.draft);
  await using second = chat(plain, [["Whole"]]);
  second.system.restore(first.system.getSnapshot());
  await second.system.settle();
  assertEquals([second.derive.answer, second.facts.messages.length], ["Whole", 2]);
  assert(second.facts.usage.inputTokens > 10, "the first attempt counts too");
});

agentTest(
  "a transcript that is loaded without its results is still a valid prompt",
  async (chat) => {
    await using it = chat(plain, [["Fine"]]);
    it.facts.messages = [{
      role: "assistant",
      parts: [{ type: "call", id: "1", callId: "c", tool: "old", input: {} }],
    }];
    await it.say();
    assertEquals(linesOf(it.requests[0])[2], "tool: The result is not known.");
  },
);

agentTest("with an output schema, the answer is its value", async (chat) => {
  const agent = createAgent("judge", { output: z.object({ stars: z.number().max(5) }) });
  await using it = chat(agent, [
    ['{"stars":', "4}"],
    ['```json\n{"stars":3}\n```'],
    ['{"stars":9}'],
    ["No"],
  ]);
  await it.say();
  assertEquals(it.system.derive.answer?.stars, 4);
  assert(JSON.stringify(it.requests[0].response_format?.json_schema?.schema).includes("stars"));
  await it.say();
  assertEquals(it.system.derive.answer, { stars: 3 });
  for (const reason of ["stars: Too big", "JSON"]) {
    await it.say();
    assertEquals([it.derive.answer, it.derive.error?.code], [null, "INVALID_ANSWER"]);
    assert(it.derive.error!.message.includes(reason), it.derive.error!.message);
  }
});

agentTest("a blank message is refused, since it would spoil every later prompt", async (chat) => {
  await using it = chat(plain, []);
  assertFails(() => it.events.send({ text: " \n" }), "INVALID_EVENT", '"text"', "blank");
  assertEquals(it.facts.messages, []);
});

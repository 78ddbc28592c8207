// What differs between providers: signed reasoning, tools that they run, and parts unknown to us.
import { assertEquals } from "@std/assert";
import { simulateReadableStream } from "ai";
import { MockLanguageModelV3, MockLanguageModelV4 } from "ai/test";
import { createSystem, parseSnapshot, serializeSnapshot } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";
import { flush } from "../../support/clock.ts";
import { anthropic } from "./provider.ts";
import { chatOn } from "./support.ts";

/** One of Anthropic's streams. Each block is its start, and then its deltas. */
function message(stop_reason: string, ...blocks: object[][]): object[] {
  return [
    { type: "message_start", message: { id: "m", role: "assistant", usage: { input_tokens: 20 } } },
    ...blocks.flatMap(([content_block, ...deltas], index) => [
      { type: "content_block_start", index, content_block },
      ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
      { type: "content_block_stop", index },
    ]),
    { type: "message_delta", delta: { stop_reason }, usage: { output_tokens: 7 } },
    { type: "message_stop" },
  ];
}

const text = (text: string) => [{ type: "text", text: "" }, { type: "text_delta", text }];
const agent = createAgent("thinker", { tools: { pay: { approve: true, run: () => "paid" } } });

Deno.test("Anthropic gets its reasoning back with the signatures, after a restart too", async () => {
  const chat = chatOn(anthropic);
  await using before = chat(agent, [message(
    "tool_use",
    [
      { type: "thinking", thinking: "" },
      { type: "thinking_delta", thinking: "They want " },
      { type: "thinking_delta", thinking: "money." },
      { type: "signature_delta", signature: "sig-1" },
    ],
    [{ type: "redacted_thinking", data: "sealed" }],
    text(""),
    text("One moment."),
    [{ type: "tool_use", id: "toolu_1", name: "pay", input: {} }],
  )]);
  const drafts: string[] = [];
  before.system.watch("draft", (draft) => drafts.push(draft));
  await before.say();
  assertEquals(drafts, ["One moment.", ""]);

  await using after = chat(agent, [message("end_turn", text("Paid."))]);
  after.system.restore(parseSnapshot(serializeSnapshot(before.system.getSnapshot())));
  after.events.approve(after.derive.approvals[0]);
  await after.system.settle();
  assertEquals(after.requests[0].messages.slice(1) as unknown, [{
    role: "assistant",
    content: [
      { type: "thinking", thinking: "They want money.", signature: "sig-1" },
      { type: "redacted_thinking", data: "sealed" },
      { type: "text", text: "One moment." },
      { type: "tool_use", id: "toolu_1", name: "pay", input: {} },
    ],
  }, {
    role: "user",
    content: [{ type: "tool_result", tool_use_id: "toolu_1", content: "paid" }],
  }]);
  assertEquals([after.derive.answer, after.facts.usage], ["Paid.", {
    inputTokens: 40,
    outputTokens: 14,
  }]);
});

Deno.test("a search that Anthropic ran itself is handed back, and not answered", async () => {
  const use = { type: "server_tool_use", id: "srvtoolu_1", name: "web_search" };
  const hit = {
    type: "web_search_result",
    url: "about:blank",
    title: "T",
    encrypted_content: "e",
    page_age: null,
  };
  const found = { type: "web_search_tool_result", tool_use_id: "srvtoolu_1", content: [hit] };
  await using it = chatOn(anthropic)(agent, [
    message(
      "end_turn",
      [{ ...use, input: {} }, { type: "input_json_delta", partial_json: '{"query":"q"}' }],
      [found],
      text("Found."),
    ),
    message("end_turn", text("Bye.")),
  ]);
  await it.say();
  assertEquals([it.derive.answer, it.results()], ["Found.", []]);
  await it.say();
  assertEquals(it.requests[1].messages[1].content as unknown, [
    { ...use, input: { query: "q" } },
    found,
    { type: "text", text: "Found." },
  ]);
});

for (const Mock of [MockLanguageModelV3, MockLanguageModelV4]) {
  const mock = (stream: ReadableStream) => new Mock({ doStream: { stream } });

  Deno.test(`parts of unknown type are ignored (${Mock.name})`, async () => {
    const chunks = [
      { type: "hologram", delta: "no" },
      { type: "hologram-delta", id: "1", delta: "no" },
      { type: "text-delta", id: "1", delta: "Yes" },
      { type: "finish", finishReason: { unified: "stop" }, usage: { inputTokens: { total: NaN } } },
    ];
    using system = createSystem({
      module: agent,
      services: { model: mock(simulateReadableStream({ chunks })) },
    });
    system.start();
    system.events.send({ text: "Hello" });
    await system.settle();
    assertEquals([system.derive.answer, system.facts.usage.inputTokens > 0], ["Yes", true]);
  });

  Deno.test(`a stream that ignores the signal is cancelled by a stop (${Mock.name})`, async () => {
    let isCancelled = false;
    const model = mock(new ReadableStream({ cancel: () => void (isCancelled = true) }));
    using system = createSystem({ module: agent, services: { model } });
    system.start();
    system.events.send({ text: "Hello" });
    await flush();
    system.events.stop();
    await flush();
    assertEquals([isCancelled, model.doStreamCalls[0].abortSignal?.aborted], [true, true]);
  });
}

Deno.test("a search that was cut off before its result is not handed back", async () => {
  const use = { type: "server_tool_use", id: "srvtoolu_1", name: "web_search", input: {} };
  await using it = chatOn(anthropic)(agent, [
    message("max_tokens", text("Looking."), [use]),
    message("end_turn", text("Bye.")),
  ]);
  await it.say();
  assertEquals(it.derive.error?.code, "REPLY_CUT_OFF");
  await it.say();
  assertEquals(it.requests[1].messages[1].content as unknown, [{ type: "text", text: "Looking." }]);
});

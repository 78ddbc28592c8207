// What each part of a stream means, and what goes back to the provider. `streamText` is the reference.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { createOpenAI } from "@ai-sdk/openai";
import { createXai } from "@ai-sdk/xai";
import { Output, stepCountIs, streamText, tool } from "ai";
import { z } from "zod";
import { type AssistantMessage, createAgent } from "@setpoint/core/agent";
import { assertError, only } from "../../support/harness.ts";
import { CUT, refusal } from "./provider.ts";
import {
  answer,
  calls,
  finish,
  type Loose,
  plain,
  scriptedModel,
  start,
  type Step,
  text,
  toolCall,
} from "./scripted.ts";
import { chatOn } from "./support.ts";

const plainAgent = createAgent("plain");
const providerMetadata = { acme: { itemId: "item-1" } };
const search = {
  type: "provider",
  id: "acme.search",
  args: {},
  inputSchema: z.looseObject({}),
  isProviderExecuted: true,
  supportsDeferredResults: true,
};
const tools = { stock: tool({ inputSchema: z.object({}), execute: () => 3 }), search };

const searchCall = toolCall("search", { query: "tides" }, { providerExecuted: true });
const searchResult = (result: unknown, more = {}) => (
  { type: "tool-result", toolCallId: "call-search", toolName: "search", result, ...more }
);
const approvalRequest = [
  toolCall("mcp.publish", { page: 7 }, { providerExecuted: true, dynamic: true }),
  { type: "tool-approval-request", approvalId: "ask-1", toolCallId: "call-mcp.publish" },
];

const SCRIPTS: Record<string, Step[]> = {
  "blank text between blocks": [[...text("Ten."), ...text("\n\n"), ...text("Six."), finish()]],
  "a call's metadata": [calls(toolCall("stock", {}, { providerMetadata }))],
  "a custom part": [[{ type: "custom", kind: "acme.summary", providerMetadata }, ...answer("Hi")]],
  "sources and files": [[
    { type: "source", sourceType: "url", id: "s", url: "https://example.test/" },
    { type: "reasoning-file", mediaType: "image/x-a", data: { type: "data", data: "AAAA" } },
    { type: "file", mediaType: "image/x-a", data: { type: "data", data: Uint8Array.of(1, 2) } },
    ...answer("Here."),
  ]],
  "a provider's result as text": [[searchCall, searchResult("None"), ...answer("None.")]],
  "a provider's error": [[
    searchCall,
    searchResult({ code: 1 }, { isError: true }),
    ...answer("?"),
  ]],
  "a provider's result that comes two steps later": [
    calls(searchCall, toolCall("stock")),
    answer("Still looking."),
    [searchResult({ hits: 1 }), ...answer("At six.")],
  ],
};

for (const [name, script] of Object.entries(SCRIPTS)) {
  Deno.test(`the requests are those of streamText, after ${name}`, async () => {
    const model: Loose = scriptedModel(script);
    const options = { model, tools: tools as Loose, stopWhen: stepCountIs(9) };
    const first = { role: "user", content: "One" } as const;
    const result = streamText({ ...options, messages: [first] });
    const messages = [first, ...await result.responseMessages, { ...first, content: "Two" }];
    await streamText({ ...options, messages }).consumeStream();

    using it = start(createAgent("same", { tools }), script);
    await it.say("One");
    assertEquals(it.derive.answer, await result.text);
    await it.say("Two");
    const essence = ({ prompt, tools, toolChoice }: Loose) => plain({ prompt, tools, toolChoice });
    assertEquals(it.requests.map(essence), model.requests.map(essence));
  });
}

Deno.test("sources, citations, files, metadata and detailed counts reach the transcript", async () => {
  const source = { type: "source", sourceType: "url", id: "s", url: "https://example.test/" };
  const url = "https://example.test/chart.png";
  using it = start(plainAgent, [[
    { ...source, providerMetadata },
    ...text("At six.").slice(0, 2),
    { type: "text-end", id: "0", citations: [{ source }] },
    { type: "file", mediaType: "image/png", data: Uint8Array.of(1, 2, 3) },
    { type: "file", mediaType: "image/png", data: { type: "url", url: new URL(url) } },
    finish("stop", {
      providerMetadata,
      usage: {
        inputTokens: { total: 90, cacheRead: 80, cacheWrite: 4 },
        outputTokens: { total: 9, reasoning: 2 },
      },
    }),
  ]]);
  await it.say();
  const { id, ...step } = it.facts.messages[1];
  assert(id);
  assertEquals(step as unknown, {
    role: "assistant",
    parts: [
      { ...source, metadata: providerMetadata },
      { type: "text", text: "At six.", citations: [{ source }] },
      { type: "file", mediaType: "image/png", data: "AQID" },
      { type: "file", mediaType: "image/png", url },
    ],
    finishReason: "stop",
    metadata: providerMetadata,
    usage: {
      inputTokens: 90,
      outputTokens: 9,
      cacheReadTokens: 80,
      cacheWriteTokens: 4,
      reasoningTokens: 2,
    },
  });
  assertEquals(it.facts.usage, { inputTokens: 90, outputTokens: 9 });
});

Deno.test("reasoning streams into a draft of its own", async () => {
  using it = start(plainAgent, [[...text("Hm", "reasoning"), ...answer("Yes")]]);
  const drafts: string[] = [];
  it.system.watch("reasoningDraft", (draft) => drafts.push(draft));
  await it.say();
  assertEquals(drafts, ["Hm", ""]);
});

Deno.test("a step may bring large files and results, up to a limit that the error names", async () => {
  const image = (length: number) => ({ type: "file", mediaType: "a/b", data: "A".repeat(length) });
  const source = { type: "source", sourceType: "url", id: "s", url: "x".repeat(10_000) };
  using it = start(plainAgent, [
    [searchCall, searchResult("A".repeat(400_000)), image(4_000_000), finish()],
    [image(5_000_001), finish()],
    [...Array(501).fill(source), finish()],
  ]);
  await it.say();
  assertEquals(it.derive.error, null);
  for (const count of [1, 2]) {
    await it.say();
    assertStringIncludes(it.derive.error!.message, "past 5000000 characters");
    assertEquals(it.errors.length, count);
  }
});

Deno.test("a count of zero stands, unless the provider's package has made it up", async () => {
  const zeros = { inputTokens: { total: 0 }, outputTokens: { total: 0 } };
  const cases: [parts: object[], raw: object | undefined, isTrue: boolean][] = [
    [text("Hi"), { input_tokens: 0, output_tokens: 0 }, true],
    [[], undefined, true],
    [text("Hi"), {}, false],
    [text("Hi"), undefined, false],
  ];
  for (const [parts, raw, isTrue] of cases) {
    using it = start(plainAgent, [[...parts, finish("stop", { usage: { ...zeros, raw } })]]);
    await it.say();
    assertEquals(it.facts.usage.inputTokens === 0, isTrue, JSON.stringify([parts, raw]));
  }
});

Deno.test("a stream that is cut before its finish reason has failed, though xAI finishes it", async () => {
  const chat = chatOn((baseURL) => createXai({ baseURL, apiKey: "scripted" }).chat("grok-3"));
  const words = { choices: [{ index: 0, delta: { content: "You can safely take" } }] };
  await using it = chat(plainAgent, [[words, CUT]]);
  await it.say();
  assertEquals([it.derive.status, it.facts.messages.length], ["failed", 1]);
  assertError(only(it.errors), "MODEL_FAILED", "no finish reason");
});

Deno.test('after the finish reason "other", text is the answer and no call runs', async () => {
  using it = start(createAgent("shop", { tools }), [
    [...text("Summed up."), finish("other")],
    [searchCall, searchResult("x"), toolCall("stock"), finish("other")],
  ]);
  await it.say();
  assertEquals(it.derive.answer, "Summed up.");
  await it.say();
  assertEquals([it.derive.error?.code, it.results()], ["REPLY_CUT_OFF", []]);
  const { parts } = it.facts.messages[3] as AssistantMessage;
  assertEquals(parts.map(({ type }) => type), ["provider", "provider"]);
});

Deno.test("a paused turn goes on, within maxSteps", async () => {
  const pause = finish("stop", { finishReason: { unified: "stop", raw: "pause_turn" } });
  using it = start(plainAgent, [[searchCall, pause], [searchResult([]), ...answer("At six.")]]);
  await it.say();
  assertEquals([it.derive.answer, it.requests[1].prompt.at(-1).role], ["At six.", "assistant"]);

  using endless = start(createAgent("short", { maxSteps: 2 }), () => [searchCall, pause]);
  await endless.say();
  assertEquals(endless.derive.error?.code, "TOO_MANY_STEPS");
  await endless.say("Enough");
  assertEquals(endless.requests[2].prompt.map(({ role }: Loose) => role), ["user", "user"]);
});

Deno.test("a stop leaves no call of the provider open, and no call that names it", async () => {
  const caller = { acme: { caller: { toolId: "call-search" } } };
  const agent = createAgent("shop", { tools: { pay: { approve: true, run: () => "paid" } } });
  using it = start(agent, [calls(searchCall, toolCall("pay", {}, { providerMetadata: caller }))]);
  await it.say();
  it.events.stop();
  await it.say("Never mind");
  const prompt = JSON.stringify(it.requests[1].prompt);
  assertEquals([prompt.includes("call-search"), prompt.match(/call-pay/g)?.length], [false, 2]);
});

Deno.test("a provider's request for approval waits, and the decision goes back", async () => {
  for (const decision of ["approve", "deny"] as const) {
    using it = start(plainAgent, [[...approvalRequest, finish()]]);
    await it.say();
    const { id, ...shown } = only(it.derive.approvals);
    assertEquals(shown, { tool: "mcp.publish", input: { page: 7 } });
    it.events[decision]({ id });
    await it.system.settle();
    const { type, approvalId, approved } = only<Loose>(it.requests[1].prompt.at(-1).content);
    assertEquals(
      [type, approvalId, approved, it.derive.answer],
      ["tool-approval-response", "ask-1", decision === "approve", "Done."],
    );
  }
});

Deno.test("an approval that a stop overtakes does not let the provider run the call later", async () => {
  using it = start(plainAgent, [[...approvalRequest, finish()]]);
  await it.say();
  it.events.approve(only(it.derive.approvals));
  it.events.stop();
  await it.say("Never mind");
  assertEquals(it.requests[1].prompt[2].content[0].approved, false);
});

Deno.test("OpenAI gets the closed schemas and the settings that streamText sends", async () => {
  const node: z.ZodType = z.object({ name: z.string(), children: z.array(z.lazy(() => node)) });
  const schema = z.object({
    tree: node,
    either: z.union([z.object({ a: z.number() }), z.object({ b: z.number() }).nullable()]),
    byName: z.record(z.string(), z.object({ n: z.number() })),
  });
  const settings = { temperature: 0.5, maxOutputTokens: 99, toolChoice: "required" } as const;
  const plant = { description: "Plants", inputSchema: schema, strict: true, execute() {} };
  let model: Loose;
  const chat = chatOn((baseURL) => model = createOpenAI({ baseURL, apiKey: "scripted" })("gpt-4o"));
  const agent = createAgent("garden", { output: schema, settings, tools: { plant } });
  await using it = chat(agent, () => refusal(400));
  await it.say();
  const output = Output.object({ schema });
  const options = { model, prompt: "Hello", tools: { plant }, output, onError() {} };
  await streamText({ ...options, ...settings }).consumeStream();
  assertEquals(it.requests[0], it.requests[1]);
  assertStringIncludes(JSON.stringify(it.requests[0]), '"additionalProperties":false');
});

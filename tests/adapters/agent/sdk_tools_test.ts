// Tools of the AI SDK, as `tool()`, an MCP client and the providers make them.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { createAnthropic } from "@ai-sdk/anthropic";
import { createMCPClient } from "@ai-sdk/mcp";
import { Experimental_StdioMCPTransport as StdioTransport } from "@ai-sdk/mcp/mcp-stdio";
import * as ai7 from "ai";
import * as ai6 from "ai-6";
import { z } from "zod";
import { t } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";
import { durableSystems } from "@setpoint/core/kv";
import { fromRoot } from "../../../scripts/project.ts";
import { assertError, only } from "../../support/harness.ts";
import { openKv } from "../kv/support.ts";
import { calls, type Loose, plain, scriptedModel, start, toolCall } from "./scripted.ts";
import { until } from "./support.ts";

/** The outputs of the results that end a request. */
const outputsIn = ({ prompt }: Loose) => plain(prompt.at(-1).content).map((p: Loose) => p.output);

for (const [label, sdk, version] of [["ai 6", ai6, "v3"], ["ai 7", ai7, "v4"]] as const) {
  const { tool, dynamicTool, jsonSchema } = sdk as typeof ai7;

  Deno.test(`a tool() runs on its checked input, with the SDK's options (${label})`, async () => {
    let seen: Loose;
    const weather = tool({
      description: "Gives the weather",
      inputSchema: z.object({ city: z.string(), unit: z.string().default("C") }),
      execute(input, options) {
        seen = { ...options, input };
        return "Sunny";
      },
    });
    const script = [calls(toolCall("weather", { city: "Oslo" })), calls(toolCall("weather"))];
    const agent = createAgent("sky", { instructions: "Be brief.", tools: { weather } });
    using it = start(agent, script, { version, services: { user: "ada" } });
    await it.say("Weather?");
    assertEquals(it.results(), ["Sunny", "INVALID_INPUT"]);
    assertEquals(seen.input, { city: "Oslo", unit: "C" });
    assertEquals(seen.toolCallId, it.facts.messages[2].id);
    assertEquals(seen.messages, [{ role: "user", content: [{ type: "text", text: "Weather?" }] }]);
    assertEquals([seen.context.user, seen.experimental_context.user], ["ada", "ada"]);
    assert(seen.abortSignal instanceof AbortSignal);
  });

  Deno.test(`needsApproval waits, and cancel: "never" outlasts a stop (${label})`, async () => {
    const payment = Promise.withResolvers<string>();
    let signal: AbortSignal | undefined;
    const pay = tool({
      inputSchema: z.object({ cents: z.number() }),
      needsApproval: ({ cents }) => Promise.resolve(cents > 100),
      execute({ cents }, { abortSignal }) {
        if (cents <= 100) return Promise.resolve("small");
        signal = abortSignal;
        return payment.promise;
      },
    });
    const script = [calls(toolCall("pay", { cents: 1 }), toolCall("pay", { cents: 500 }))];
    const agent = createAgent("till", { tools: { pay: { ...pay, cancel: "never" } } });
    using it = start(agent, script, { version });
    await it.say();
    assertEquals([only(it.derive.approvals).input, it.results()], [{ cents: 500 }, ["small"]]);
    it.events.approve(only(it.derive.approvals));
    await until(() => signal);
    it.events.stop();
    await it.clock.advance(0);
    assertEquals(signal!.aborted, false);
    payment.resolve("paid");
    await it.system.settle();
    assertEquals(it.results(), ["small", "paid"]);
  });

  Deno.test(`jsonSchema() is offered as it is, and validates if it can (${label})`, async () => {
    const schema = { type: "object", title: "Any" } as const;
    const validate = () => ({ success: false as const, error: new Error("never fits") });
    const tools = {
      echo: dynamicTool({ inputSchema: jsonSchema(schema), execute: (input) => input }),
      picky: tool({ inputSchema: jsonSchema(Promise.resolve(schema), { validate }), execute() {} }),
    };
    const script = [calls(toolCall("echo", { a: 1 }), toolCall("picky"))];
    using it = start(createAgent("any", { tools }), script, { version });
    await it.say();
    assertEquals(it.requests[0].tools.map((each: Loose) => each.inputSchema), [schema, schema]);
    assertEquals(it.results(), ["INVALID_INPUT", { a: 1 }]);
  });

  Deno.test(`a generator's values are progress, and its last is the result (${label})`, async () => {
    const rest = Promise.withResolvers<void>();
    const upload = tool({
      inputSchema: z.object({}),
      async *execute() {
        yield { percent: 50 };
        await rest.promise;
        yield { percent: 100 };
      },
      toModelOutput: ({ output }) => ({ type: "text", value: `${output.percent}% done` }),
    });
    const agent = createAgent("files", { tools: { upload } });
    using it = start(agent, [calls(toolCall("upload"))], { version });
    it.events.send({ text: "Upload" });
    await it.system.when(() => it.derive.runningCalls[0]?.progress);
    assertEquals(only(it.derive.runningCalls).progress, { percent: 50 });
    rest.resolve();
    await it.system.settle();
    assertEquals([it.results(), it.derive.runningCalls], [[{ percent: 100 }], []]);
    assertEquals(outputsIn(it.requests[1]), [{ type: "text", value: "100% done" }]);
  });

  Deno.test(`a result's files reach the model in its own version's form (${label})`, async () => {
    const mediaType = "image/png";
    const url = "https://example.test/a.png";
    const value = [
      { type: "image-data", data: "AQID", mediaType },
      { type: "file", data: { type: "data", data: Uint8Array.of(1, 2, 3) }, mediaType },
      { type: "file", data: { type: "url", url: new URL(url) }, mediaType },
    ];
    const toModelOutput = (): Loose => ({ type: "content", value });
    const look = tool({ inputSchema: z.object({}), execute: () => "seen", toModelOutput });
    using it = start(createAgent("eye", { tools: { look } }), [calls(toolCall("look"))], {
      version,
    });
    await it.say();
    const [bytes, link] = version === "v3"
      ? [{ type: "image-data", data: "AQID", mediaType }, { type: "image-url", url }]
      : [
        { type: "file", data: { type: "data", data: "AQID" }, mediaType },
        { type: "file", data: { type: "url", url }, mediaType },
      ];
    assertEquals(only<Loose>(outputsIn(it.requests[1])).value, [bytes, bytes, link]);
  });
}

Deno.test("a tool hears of its input as it streams, and has a context and a description", async () => {
  const heard: unknown[] = [];
  const note = ai7.tool({
    description: ({ context }) => `Takes notes for ${context.user}`,
    inputSchema: z.object({ n: z.number() }),
    contextSchema: z.object({ user: z.string() }),
    onInputStart: () => void heard.push("start"),
    onInputDelta: ({ inputTextDelta }) => void heard.push(inputTextDelta),
    onInputAvailable: ({ input }) => void heard.push(input),
    execute: (_, { context }) => context,
  });
  const script = [calls(
    { type: "tool-input-start", id: "call-note", toolName: "note" },
    { type: "tool-input-delta", id: "call-note", delta: '{"n":1}' },
    toolCall("note", { n: 1 }),
  )];
  using it = start(createAgent("desk", { tools: { note } }), script, { services: { user: "ada" } });
  await it.say();
  assertEquals([heard, it.results()], [["start", '{"n":1}', { n: 1 }], [{ user: "ada" }]]);
  assertEquals(it.requests[0].tools[0].description, "Takes notes for ada");
});

Deno.test("a toModelOutput that fails costs the result, and the tool is not run again", async () => {
  let runs = 0;
  const toModelOutput = (): Loose => "text";
  const get = ai7.tool({ inputSchema: z.object({}), execute: () => ++runs, toModelOutput });
  const agent = createAgent("odd", { tools: { get: { ...get, retry: { attempts: 3 } } } });
  using it = start(agent, [calls(toolCall("get"))]);
  await it.say();
  assertEquals([it.results(), runs], [["INVALID_RESULT"], 1]);
  assertError(only(it.errors), "INVALID_RESULT", "toModelOutput");
});

Deno.test("a stop ends a generator, and what a generator returns is its result", async () => {
  const rest = Promise.withResolvers<void>();
  const steps: string[] = [];
  async function* slow() {
    try {
      yield "begun";
      await rest.promise;
      yield "late";
      steps.push("went on");
    } finally {
      steps.push("closed");
    }
  }
  async function* quick() {
    yield "half";
    return "whole";
  }
  const agent = createAgent("work", { tools: { slow: { run: slow }, quick: { run: quick } } });
  using it = start(agent, [calls(toolCall("slow"), toolCall("quick"))]);
  it.events.send({ text: "Go" });
  await it.system.when(() => it.results().length);
  it.events.stop();
  await it.clock.advance(0);
  rest.resolve();
  await until(() => steps.length);
  assertEquals([steps, it.results()], [["closed"], ["whole", "STOPPED"]]);
});

Deno.test("a provider's tool that the client runs is offered once, and runs", async () => {
  const { tools } = createAnthropic({ apiKey: "scripted" });
  const bash = tools.bash_20250124({ execute: ({ command }) => `Ran ${command}` });
  const bare = { ...tools.bash_20250124({ execute: null }), name: "bash" };
  const run = ({ command }: Loose) => `Ran ${command}`;
  const agents = [
    createAgent("shell", { tools: { bash } }),
    createAgent("shell", { settings: { tools: [{ ...bash, name: "bash" }] } }),
    createAgent("shell", { settings: { tools: [bare] }, tools: { bash: { run } } }),
  ];
  for (const agent of agents) {
    using it = start(agent, [calls(toolCall("bash", { command: "date" }))]);
    await it.say();
    const offered = { type: "provider", id: "anthropic.bash_20250124", name: "bash", args: {} };
    assertEquals([it.requests[0].tools, it.results()], [[offered], ["Ran date"]]);
  }

  const idle = createAgent("shell", { settings: { tools: [bare] } });
  using it = start(idle, [calls(toolCall("bash"))]);
  await it.say();
  assertError(only(it.errors), "TOOL_FAILED", '"bash" has no "execute"');
});

Deno.test("the tools of an MCP server go in as they are", async () => {
  const transport = new StdioTransport({
    command: Deno.execPath(),
    args: ["run", "-qA", fromRoot("tests/adapters/agent/mcp_server.ts")],
  });
  await using stack = new AsyncDisposableStack();
  const mcp = stack.adopt(await createMCPClient({ transport }), (client) => client.close());
  using it = start(createAgent("harbour", { tools: { ...await mcp.tools() } }), [
    calls(toolCall("tides.get", { port: "Oslo" }), toolCall("chart"), toolCall("almanac")),
    calls(toolCall("wait")),
  ]);
  it.events.send({ text: "Tides?" });
  await it.system.when(() => it.derive.runningCalls[0]?.tool === "wait");
  it.events.stop();
  await it.system.settle();

  assertEquals(it.requests[0].tools[0].inputSchema.required, ["port"]);
  const [tide, chart, almanac] = outputsIn(it.requests[1]);
  assertEquals(tide.value, [{ type: "text", text: "High tide at Oslo is at six." }]);
  assertEquals([chart.value[0].type, chart.value[0].data.data.length], ["file", 400_000]);
  assertStringIncludes(almanac.value, "past 200000 characters");
  assertEquals(it.results().at(-1), "STOPPED");
});

Deno.test("what a durable tool commits can be read while the tool runs", async () => {
  using kv = await openKv();
  let seen: number | undefined;
  const module = createAgent("files", {
    facts: { percent: t.number().default(0) },
    tools: {
      upload: {
        async run(_, { facts, commit }): Promise<void> {
          facts.percent = 50;
          await commit();
          seen = (await chats.read("a"))?.facts.percent;
        },
      },
    },
  });
  const services = { model: scriptedModel([calls(toolCall("upload"))]) };
  const chats = durableSystems(kv, { module, prefix: ["test"], services });
  await chats.run("a", ({ events }) => events.send({ text: "Upload" }));
  assertEquals(seen, 50);
});

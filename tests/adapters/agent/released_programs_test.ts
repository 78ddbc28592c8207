// Definitions that release 0.1 took.
import { assertEquals, assertStringIncludes } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createSystem, t } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";
import { only } from "../../support/harness.ts";
import { serveChat } from "./chat_client.ts";
import { answer, calls, type Loose, scriptedModel, start, text, toolCall } from "./scripted.ts";

const counter = createAgent("counter", {
  facts: { runningCalls: t.number().default(0), reasoningDraft: t.string().default("private") },
  tools: { count: { run: (_, { facts }) => ++facts.runningCalls } },
});
const script = [calls(...text("Hm", "reasoning"), toolCall("count")), answer("One")];

Deno.test("your facts may be named runningCalls and reasoningDraft", async () => {
  using system = createSystem({ module: counter, services: { model: scriptedModel(script) } });
  const counts: number[] = [];
  system.watch("runningCalls", (count) => counts.push(count));
  system.start();
  system.events.send({ text: "Count" });
  await system.settle();
  assertEquals([counts, system.facts.reasoningDraft], [[1], "private"]);
});

Deno.test("a chat is not shown your fact named reasoningDraft", async () => {
  await using app = await serveChat(counter, script);
  const message = { id: "m", role: "user", parts: [{ type: "text", text: "Count" }] };
  const stream = await (await app.post({ id: "a", message })).text();
  assertEquals([stream.includes("Hm"), stream.includes("private")], [true, false]);
});

Deno.test("a setting of your own reaches the model, with a warning", async () => {
  using warn = stub(console, "warn");
  using it = start(createAgent("tenant", { settings: { tenant: "ada" } }));
  await it.say();
  assertEquals(only<Loose>(it.requests).tenant, "ada");
  assertStringIncludes(only(warn.calls).args[0], '"settings.tenant"');
});

Deno.test("settings are read at each step, and null means unset", async () => {
  const settings = { temperature: 0, seed: null };
  using it = start(createAgent("tuned", { settings }));
  await it.say();
  settings.temperature = 1;
  await it.say();
  assertEquals(it.requests.map(({ temperature }: Loose) => temperature), [0, 1]);
  assertEquals(it.requests[0].seed, undefined);
});

Deno.test("with maxOutputTokens: Infinity, a step may write all that is left", async () => {
  for (const tokens of [50_000, undefined]) {
    const budget = tokens ? { tokens } : undefined;
    using it = start(createAgent("long", { budget, settings: { maxOutputTokens: Infinity } }));
    await it.say();
    assertEquals(only<Loose>(it.requests).maxOutputTokens, tokens);
  }
});

Deno.test("a function in settings.tools is offered as it is", async () => {
  const note = { type: "function", name: "note", inputSchema: { type: "object" } };
  using it = start(createAgent("notes", { settings: { tools: [note] } }));
  await it.say();
  assertEquals([only<Loose>(it.requests).tools, it.derive.answer], [[note], "Done."]);
});
